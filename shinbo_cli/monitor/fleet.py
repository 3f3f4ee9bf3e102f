"""The fleet: where each machine stands, over all its channels."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from shinbo_cli.condition.levels import UNKNOWN, reaches, urgency
from shinbo_cli.monitor.alarm import LastAlarm
from shinbo_cli.monitor.forecast import Forecast, forecast
from shinbo_cli.monitor.growth import OVERALL
from shinbo_cli.monitor.names import duration, labels, natural, to_the_minute
from shinbo_cli.monitor.replay import Standing, standing
from shinbo_cli.storage.history import Event, History, Series

_FAILED_STATES = ("dead", "overloaded")


@dataclass(frozen=True, kw_only=True)
class Channel:
    """What the fleet shows of a series. It is small, since a fleet holds thousands."""

    series: Series
    level: str
    reasons: list[str]
    state: str
    since: str | None
    acknowledged: bool
    note: str
    status: str | None
    parts: list[str]
    at: float
    latest: dict[str, Any]
    """Fields of the latest reading."""
    overdue: str | None
    """Why it is."""
    forecast: Forecast | None
    recent: tuple[str, list[float], float | None] | None
    """The overall level that has risen most, its latest values, and its baseline."""
    stops_often: bool
    last_alarm: LastAlarm | None


@dataclass(frozen=True)
class Machine:
    key: str
    """As `Series.machine`."""
    name: str
    channels: list[Channel]
    """The worst first. Empty if the config expects recordings and none has come."""
    revisions: list[Event] = field(default_factory=list)

    @property
    def worst(self) -> Channel | None:
        return self.channels[0] if self.channels else None

    @property
    def level(self) -> str:
        return self.worst.level if self.worst else UNKNOWN

    @property
    def overdue(self) -> bool:
        return not self.channels or any(channel.overdue for channel in self.channels)

    @property
    def state(self) -> str:
        """A failed sensor on any channel counts."""
        failed = [channel.state for channel in self.channels if channel.state in _FAILED_STATES]
        if failed or self.overdue:
            return failed[0] if failed else "overdue"
        return self.channels[0].state

    @property
    def recorded_at(self) -> str | None:
        newest = max(self.channels, key=lambda channel: channel.at, default=None)
        return newest.latest["recorded_at"] if newest else None

    @property
    def forecast(self) -> Forecast | None:
        found = [channel.forecast for channel in self.channels if channel.forecast]
        return min(found, key=lambda one: one.latest_s, default=None)

    @property
    def reasons(self) -> list[str]:
        """Those of the worst channel, then what else is the matter on any."""
        if not (worst := self.worst):
            return ["The config expects recordings of it, and none has come."]
        reasons = [*worst.reasons]
        late = [channel for channel in self.channels if channel.overdue]
        for channel in late[:1] if len(late) == len(self.channels) else late:
            named = f"Channel {channel.series.channel}: " * (len(late) < len(self.channels))
            reasons.insert(0 if worst.level == "ok" else len(reasons), f"{named}{channel.overdue}")
        for channel in self.channels[1:]:
            if channel.level != "ok" and channel.reasons[0] not in worst.reasons:
                reasons.append(f"Channel {channel.series.channel}: {channel.reasons[0]}")
        return reasons

    def alarms(self, threshold: str | None) -> bool:
        levels = [channel.level for channel in self.channels if not channel.acknowledged]
        return threshold is not None and any(reaches(level, threshold) for level in levels)

    def to_dict(self) -> dict[str, Any]:
        """A row of `shinbo fleet`. What is not of the whole machine is of its worst channel."""
        worst = self.worst
        return {
            "schema": 1,
            "machine": self.name,
            "channel": worst and worst.series.channel,
            **(worst.latest if worst else dict.fromkeys(_LATEST)),
            "recorded_at": self.recorded_at,
            "condition": {"level": self.level, "reasons": self.reasons},
            "state": self.state,
            "overdue": self.overdue,
            "since": worst and worst.since,
            "acknowledged": bool(worst and worst.acknowledged),
            "note": (worst and worst.note) or None,
            "status": worst and worst.status,
            "parts": worst.parts if worst else [],
            "forecast": self.forecast and self.forecast.to_dict(),
            "channels": {channel.series.channel: channel.level for channel in self.channels},
        }


_LATEST = (
    *("recorded_at", "source", "rms", "unit", "high_frequency_rms"),
    *("velocity_rms_mm_s", "iso_zone", "report"),
)


def _recent(now: Standing) -> tuple[str, list[float], float | None] | None:
    watcher, recent = now.watcher, now.watcher.recent.latest
    if not recent or not (latest := recent[-1].values):
        return None
    yardstick = watcher.yardstick(now.reading)
    usual = {name: yardstick.baseline.usual(name) if yardstick else None for name in latest}
    name = next(name for name in OVERALL if name in latest)
    if now.judgement.level != "ok":
        name = max(latest, key=lambda name: latest[name] / (usual[name] or latest[name]))
    return name, [one.values[name] for one in recent if name in one.values], usual[name]


def _overdue(now: Standing, interval_s: float | None, time_now: float) -> str | None:
    schedule = now.watcher.schedule
    overdue_at = schedule.overdue_at(interval_s)
    if overdue_at is None or time_now <= overdue_at:
        return None
    return (
        f"Overdue: nothing has been recorded since {to_the_minute(now.reading.recorded_at)}, "
        f"though a reading comes every {duration(interval_s or schedule.interval_s() or 0)}."
    )


def _channel(now: Standing, interval_s: float | None, time_now: float) -> Channel:
    watcher, judgement = now.watcher, now.judgement
    return Channel(
        series=now.series,
        **judgement._asdict(),
        since=(judgement.level == "unknown" and watcher.state_since) or watcher.alarm.since,
        note=watcher.alarm.note,
        status=watcher.status or (None if now.ended_by else now.reading.status),
        parts=watcher.alarm.parts,
        at=now.reading.at,
        latest={name: getattr(now.reading, name) for name in _LATEST},
        overdue=_overdue(now, interval_s, time_now),
        forecast=forecast(watcher, now.reading),
        recent=_recent(now),
        stops_often=watcher.stops > 1,
        last_alarm=watcher.last_alarm,
    )


def _in_service(standings: list[Standing]) -> list[Standing]:
    """After a repair, the channels that are no longer recorded drop out."""
    recorded = [now for now in standings if not now.ended_by]
    return recorded or [now for now in standings if now.ended_by and now.ended_by.kind == "repair"]


def _machines(history: History, time_now: float) -> Iterator[Machine]:
    all_series, intervals_s = history.all_series(), history.intervals_s()
    by_machine = defaultdict(list)
    for series in sorted(all_series, key=lambda one: natural(one.channel)):
        by_machine[series.machine].append(series)
    for key, name in labels(all_series).items():
        standings = [now for one in by_machine[key] if (now := standing(history, one))]
        channels = [_channel(now, intervals_s.get(key), time_now) for now in _in_service(standings)]
        channels.sort(key=lambda one: (-urgency(one.level), one.acknowledged, not one.parts))
        if channels:
            revisions = [event for event in history.events(key) if event.kind == "revision"]
            yield Machine(key, name, channels, revisions)
    yield from (Machine(key, key, []) for key in intervals_s.keys() - by_machine.keys())


def worst_first(machines: Iterable[Machine]) -> list[Machine]:
    def rank(machine: Machine) -> tuple[object, ...]:
        is_known = bool(machine.worst and machine.worst.acknowledged)
        is_in_order = machine.state in ("running", "stopped", "repaired")
        return -urgency(machine.level), is_known, is_in_order, natural(machine.name)

    return sorted(machines, key=rank)


def fleet_of(history: History, time_now: float) -> list[Machine]:
    return worst_first(_machines(history, time_now))
