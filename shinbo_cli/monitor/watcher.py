"""Judging the readings of one series, oldest first, each from those before it alone."""

import json
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from shinbo_cli import __version__
from shinbo_cli.condition.levels import UNKNOWN, reaches, urgency
from shinbo_cli.monitor.alarm import Alarm, LastAlarm, worst
from shinbo_cli.monitor.baseline import LEAST_READINGS, Baseline, Normal, alike, speed_of
from shinbo_cli.monitor.growth import OVERALL, Rise, Yardstick, fixed_limits, measures
from shinbo_cli.monitor.recent import Levels, Recent
from shinbo_cli.monitor.schedule import Schedule
from shinbo_cli.monitor.stops import has_started, may_have_stopped, why_stopped
from shinbo_cli.storage.history import Event
from shinbo_cli.storage.history_reading import Reading

_RULES = f"{__version__}/1"
"""A checkpoint under other rules is not used. Raise the number when they or the fields change."""

# A measure that has raised the level keeps it up until it is under this share of its limit.
_DEADBAND = 0.85


class Judgement(NamedTuple):
    """A reading's condition in the light of its past: `condition` in the JSON."""

    level: str
    reasons: list[str]
    state: str
    """"running", "stopped", "dead" or "overloaded"."""
    acknowledged: bool


@dataclass
class Watcher:
    """All that has been learned since the last repair."""

    baselines: list[Baseline] = field(default_factory=list)
    alarm: Alarm = field(default_factory=Alarm)
    status: str | None = None
    """Of the latest verdict that says something about the bearings."""
    state: str = "running"
    state_since: str | None = None
    stops: int = 0
    last_alarm: LastAlarm | None = None
    earlier_rises: list[dict[str, str]] = field(default_factory=lambda: [{}, {}])
    """The level that each measure reached in the last two readings."""
    steep: list[str] = field(default_factory=list)
    """The measures whose rise was steep in the last one."""
    unconfirmed: list[tuple[Any, ...]] = field(default_factory=list)
    """Readings over an alert limit, which are learned only if the rise does not last."""
    recent: Recent = field(default_factory=Recent)
    schedule: Schedule = field(default_factory=Schedule)

    def dumped(self) -> str:
        return json.dumps([_RULES, self], default=vars, separators=(",", ":"))

    @classmethod
    def loaded(cls, text: str) -> "Watcher | None":
        rules, values = json.loads(text)
        if rules != _RULES:
            return None
        for baseline in values["baselines"]:
            baseline["normals"] = {key: Normal(**one) for key, one in baseline["normals"].items()}
        values["baselines"] = [Baseline(**baseline) for baseline in values["baselines"]]
        values["alarm"] = Alarm(**values["alarm"])
        values["last_alarm"] = values["last_alarm"] and LastAlarm(*values["last_alarm"])
        values["schedule"] = Schedule(**values["schedule"])
        values["recent"] = Recent(**values["recent"])
        return cls(**values)

    def after(self, event: Event) -> "Watcher":
        if event.kind == "acknowledgement":
            self.alarm.acknowledge(event.note)
        return Watcher(schedule=self.schedule) if event.ends_baseline else self

    def yardstick(self, reading: Reading) -> Yardstick | None:
        """Its own baseline or, while that is being learned, the one nearest in speed."""
        rpm, has_fault = speed_of(reading), bool(self.alarm.parts) or reading.status == "fault"
        own, others = alike(self.baselines, reading.unit, reading.fs_hz, rpm)
        if own and own.is_learned:
            return Yardstick.own(own, reading, has_fault)
        nearest = next((one for one in others if one.is_learned), None)
        return Yardstick.borrowed(nearest, rpm, has_fault) if nearest else None

    def judge(self, reading: Reading) -> Judgement:
        self.schedule.add(reading.at)
        state, reasons = reading.state, list(reading.reasons)
        if state == "running" and (reason := why_stopped(self.baselines, reading)):
            state, reasons = "stopped", [reason]
        self.stops += state == "stopped" and self.state != "stopped"
        if state != self.state:
            self.state_since = reading.recorded_at
        self.state, before = state, self.alarm.level
        yardstick = self.yardstick(reading)
        if state in ("running", "overloaded"):
            reasons = self._weigh(reading, yardstick)
        elif before != "ok":
            reasons = [*self.alarm.reasons, f"That stands from an earlier reading. {reasons[0]}"]
        level = self.alarm.level
        if urgency(level) > urgency(before) and reaches(level, "alert"):
            self.last_alarm = LastAlarm(reading.at, level, reasons[0])
        if level == "ok" and state == "running":
            level = "ok" if yardstick else reading.level  # UNKNOWN, if it had nothing else to go by
        elif level == "ok":
            level = reading.level if state == "overloaded" else UNKNOWN
        return Judgement(level, reasons, state, self.alarm.acknowledged)

    def _weigh(self, reading: Reading, yardstick: Yardstick | None) -> list[str]:
        """Raise, hold or ease the alarm. An overloaded sensor can only raise it."""
        alarm, logs, is_clean = self.alarm, measures(reading), self.state == "running"
        if not is_clean:  # clipping and settling add little that is of high frequency
            logs = {name: log for name, log in logs.items() if name == "high_frequency_rms"}
        rises = list(yardstick.rises(reading, logs, 1.0)) if yardstick else []
        calls = self._confirmed(rises, has_fault=reading.status == "fault")
        if yardstick and yardstick.explains(reading):
            reading = replace(reading, level="ok", reasons=["It has always shown faint impacts."])
        own = "ok" if reading.level == UNKNOWN else reading.level
        level = worst([own, *(level for level, _ in calls)])
        reasons, grown = _reasons(reading, own, calls), [rise.name for _, rise in calls]
        if level == "ok" and is_clean:
            reasons = self._why_ok(reading, yardstick)
        is_telling = is_clean and not may_have_stopped(self.baselines, reading)
        tells_of_bearings = is_telling and reading.status != "inconclusive"
        if reaches(level, alarm.level):
            alarm.sound(level, reasons, reading.recorded_at, _damaged(reading), grown)
        elif tells_of_bearings if alarm.parts else is_telling:
            if self._is_clear(reading, logs, yardstick):
                alarm.ease(level, reasons, reading.recorded_at, grown)
            else:
                alarm.calm.clear()
        if reading.status == "fault" or tells_of_bearings:
            self.status = reading.status
        if is_clean:
            self._learn(reading, is_over=any(reaches(rise.level, "alert") for rise in rises))
        if alarm.level == level:
            return reasons
        held = f"That stands until {alarm.calm_needed} readings in a row are clearly lower."
        return [*alarm.reasons, held, *reading.reasons[: not is_clean]]

    def _confirmed(self, rises: list[Rise], *, has_fault: bool) -> list[tuple[str, Rise]]:
        """The level that each rise calls for, the worst first.

        A knock or a start-up spoils a reading or two, so a rise must hold for three in a row, or
        for two if it is steep.
        """
        calls = []
        for rise in rises:
            earlier = [one.get(rise.name, "ok") for one in self.earlier_rises]
            level = min([rise.level, *earlier], key=urgency)
            if rise.name in OVERALL and reaches(rise.level, "alert"):
                is_steep_again = rise.is_steep and rise.name in self.steep
                is_believed = has_fault or is_steep_again or reaches(level, "alert")
                level = rise.level if is_believed else "watch"
            if level != "ok":
                calls.append((level, rise))
        self.earlier_rises = [self.earlier_rises[-1], {rise.name: rise.level for rise in rises}]
        self.steep = [rise.name for rise in rises if rise.is_steep]
        return sorted(
            calls, key=lambda call: (-urgency(call[0]), call[1].name not in OVERALL, -call[1].over)
        )

    def _why_ok(self, reading: Reading, yardstick: Yardstick | None) -> list[str]:
        if yardstick and not yardstick.allowance:
            own = [] if reading.level == UNKNOWN else reading.reasons
            return ["Nothing has risen over its baseline.", *own]
        baseline, _ = alike(self.baselines, reading.unit, reading.fs_hz, speed_of(reading))
        count = baseline.count + 1 if baseline else 1
        learning = f"Learning its baseline: reading {count} of the first {LEAST_READINGS}."
        return [*reading.reasons, learning]

    def _is_clear(
        self, reading: Reading, logs: dict[str, float], yardstick: Yardstick | None
    ) -> bool:
        """Whether the reading is well under every limit that the standing level rests on."""
        alarm = self.alarm
        for name in (*OVERALL, "peak"):
            limit, value = fixed_limits(name, reading).get(alarm.level), getattr(reading, name)
            if limit and value and value >= _DEADBAND * limit:
                return False
        if not alarm.grown:
            return True
        if not yardstick or yardstick.allowance:
            return not reaches(alarm.level, "alert")
        grown = {name: logs[name] for name in alarm.grown if name in logs}
        near = yardstick.rises(reading, grown, _DEADBAND)
        return bool(grown) and not any(reaches(rise.level, alarm.level) for rise in near)

    def _learn(self, reading: Reading, *, is_over: bool) -> None:
        rpm, logs = speed_of(reading), measures(reading, to_learn=True)
        values = {name: value for name in OVERALL if (value := getattr(reading, name))}
        self.recent.add(Levels(reading.at, rpm, values))
        is_periodic = reading.status == "periodic"
        self.unconfirmed.append((reading.unit, reading.fs_hz, rpm, reading.at, logs, is_periodic))
        is_alert = reaches(self.alarm.level, "alert")
        if is_over and not is_alert:
            return
        waiting, self.unconfirmed = self.unconfirmed, []
        if is_alert and self.alarm.grown:
            return
        for unit, fs_hz, rpm, at, logs, is_periodic in waiting:
            own, _ = alike(self.baselines, unit, fs_hz, rpm)
            if own and has_started(own, logs):
                self.baselines.remove(own)
                own = None
            if not own:
                self.baselines.append(own := Baseline(unit, fs_hz, rpm, at, at))
            # A machine that is faulty from its first reading still needs a start to grow from.
            if not (is_alert and own.is_learned):
                own.learn(at, logs, is_periodic=is_periodic)


def _reasons(reading: Reading, own_level: str, calls: list[tuple[str, Rise]]) -> list[str]:
    """The most urgent first. Levels rise together, as do bands and lines: one of each is told."""
    told: dict[str, tuple[str, str]] = {}
    for level, rise in calls:
        kind = "overall" if rise.name in OVERALL else rise.name.partition(" ")[0]
        told.setdefault(kind, (level, rise.reason))
    ranked = list(told.values())
    if own_level != "ok" or not calls or reading.state != "running":
        ranked = [*((own_level, reason) for reason in reading.reasons), *ranked]
    return [reason for _, reason in sorted(ranked, key=lambda one: -urgency(one[0]))]


def _damaged(reading: Reading) -> list[str]:
    if reading.status != "fault":
        return []
    return reading.parts or [reading.fault or "unknown"]
