"""What is news about a machine, against what `fleet --changes` knew at its last call."""

from typing import Any, NamedTuple

from shinbo_cli.condition.levels import UNKNOWN, urgency
from shinbo_cli.monitor.alarm import LastAlarm
from shinbo_cli.monitor.fleet import Machine
from shinbo_cli.monitor.names import to_the_minute


class Known(NamedTuple):
    """Stored as JSON. The defaults are those of a new machine, which is no news while it is ok."""

    level: str = "ok"
    parts: tuple[str, ...] = ()
    failures: tuple[str, ...] = ()
    overdue: bool = False
    alarm_at: float | None = None
    """When it last rose to an alert or a danger."""
    revisions: int = 0


def _level(machine: Machine) -> str:
    """A machine that has stopped before is one that stops: that is not mailed every night."""
    is_routine = all(one.state == "stopped" and one.stops_often for one in machine.channels)
    return "ok" if machine.channels and is_routine and machine.level == UNKNOWN else machine.level


def _last_alarm(machine: Machine) -> LastAlarm | None:
    return max((one.last_alarm for one in machine.channels if one.last_alarm), default=None)


def known_of(machine: Machine) -> Known:
    channels, alarm = machine.channels, _last_alarm(machine)
    return Known(
        level=_level(machine),
        parts=tuple(sorted({part for channel in channels for part in channel.parts})),
        failures=tuple(sorted(one.series.channel for one in channels if one.state == "dead")),
        overdue=machine.overdue,
        alarm_at=alarm.at if alarm else None,
        revisions=len(machine.revisions),
    )


def known_from(stored: list[Any] | None) -> Known:
    known = Known(*stored or ())
    return known._replace(parts=tuple(known.parts), failures=tuple(known.failures))


def news(machine: Machine, before: Known) -> list[str]:
    """A sentence for each change."""
    now, alarm, told = known_of(machine), _last_alarm(machine), []
    if now.level != before.level:
        told.append(f"From {before.level} to {now.level}.")
    elif set(now.parts) - set(before.parts):
        told.append("A verdict has named a damaged part that was not known.")
    is_new = alarm and (before.alarm_at is None or alarm.at > before.alarm_at)
    if alarm and is_new and urgency(alarm.level) > urgency(now.level):
        at, level, reason = alarm
        told.append(f"It rose to {level} on {to_the_minute(at)}, and has fallen since. {reason}")
    if set(now.failures) - set(before.failures):
        told.append("A sensor gives no signal.")
    elif now.failures != before.failures:
        told.append("A sensor gives a signal again.")
    if now.overdue != before.overdue:
        told.append(
            "Its recorder has fallen silent." if now.overdue else "It is being recorded again."
        )
    told += [
        f"Its description changed ({event.note}), and earlier readings were replaced."
        for event in machine.revisions[before.revisions :]
    ]
    return told
