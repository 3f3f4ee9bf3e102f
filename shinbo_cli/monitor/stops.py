"""Telling from its own past that a machine stands still, in any unit."""

import math

from shinbo_cli.monitor.baseline import Baseline, alike, speed_of
from shinbo_cli.storage.history_reading import Reading

# A machine has stopped if its RMS is this many times under its lowest baseline. The second ratio
# holds if the shaft's lines are still seen, or the baseline rests on few readings.
_STOPPED, _SURELY_STOPPED = 5.0, 20.0
# Its neighbours may shake a standing machine this much, so such a reading proves no recovery.
_PERHAPS_STOPPED = 2.5


def _drops(baselines: list[Baseline], reading: Reading) -> list[tuple[Baseline, float]]:
    """How many times the RMS is under each baseline, allowing for the square of a lower speed."""
    rpm, drops = speed_of(reading), []
    for baseline in alike(baselines, reading.unit, reading.fs_hz, rpm)[1]:
        slower = min(1.0, rpm / baseline.rpm) if rpm and baseline.rpm else 1.0
        if reading.rms and (usual := baseline.usual("rms")):
            drops.append((baseline, usual * slower**2 / reading.rms))
    return drops


def why_stopped(baselines: list[Baseline], reading: Reading) -> str | None:
    if reading.status == "fault" or not (drops := _drops(baselines, reading)):
        return None
    for baseline, drop in drops:
        is_plain = baseline.is_learned and not reading.measured_rpm
        if drop < (_STOPPED if is_plain else _SURELY_STOPPED):
            return None
    return (
        f"The RMS is 1/{drops[0][1]:.0f} of its baseline: the machine has stopped, "
        "or the sensor has come off."
    )


def may_have_stopped(baselines: list[Baseline], reading: Reading) -> bool:
    drops = [drop for _, drop in _drops(baselines, reading)]
    return not reading.measured_rpm and min(drops, default=0) >= _PERHAPS_STOPPED


def has_started(baseline: Baseline, logs: dict[str, float]) -> bool:
    """Whether the few readings behind a baseline turn out to have been of a standing machine."""
    usual = None if baseline.is_learned else baseline.usual("rms")
    return bool(usual and math.exp(logs.get("rms", -math.inf)) > _SURELY_STOPPED * usual)
