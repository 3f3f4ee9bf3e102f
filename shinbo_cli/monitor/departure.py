"""The first lasting departure of a machine from its own early behaviour.

It dates a change in hindsight, with later readings in view. Alarms come from `watcher`.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from statistics import median, median_low

from shinbo_cli.diagnosis.verdict import STATUSES
from shinbo_cli.storage.history_reading import Reading

# The baseline is the first recordings. Three are the fewest whose median survives one odd one,
# and it stops growing so that slow wear cannot become part of it.
_LEAST_BASELINE, _MOST_BASELINE = 3, 20
# A knock, a start-up or a change of load spoils a recording or two, so a departure needs three
# in a row, and must hold in two thirds of the dozen that it begins.
_RUN, _SPAN, _SHARE = 3, 12, 2 / 3
# A rise must stand out from the baseline's own scatter...
_SIGMAS = 4.0
_MAD_TO_SIGMA = 1.4826
# ...and matter in itself, since a steady machine has almost none. A quarter is about 2 dB.
_LEAST_LEVEL_RISE = 1.25
# Scores swing widely even for an unchanged fault, and under 3 (1 in 1000) they are all noise.
_LEAST_SCORE_RISE, _NOISE_SCORE = 2.0, 3.0

_MEASURES = {
    "score": ("fault evidence", _LEAST_SCORE_RISE),
    "rms": ("RMS", _LEAST_LEVEL_RISE),
    "kurtosis": ("kurtosis", _LEAST_LEVEL_RISE),
    "velocity_rms_mm_s": ("velocity", _LEAST_LEVEL_RISE),
}

Check = Callable[[Reading], str | None]
"""Says in words how a reading departs, if it does."""


@dataclass(frozen=True)
class Departure:
    index: int
    """Of the first reading that departs."""
    reason: str


def _value(reading: Reading, name: str) -> float | None:
    value = getattr(reading, name)
    return max(value, _NOISE_SCORE) if name == "score" and value is not None else value


def _status_check(baseline: Sequence[Reading]) -> Check:
    usual = median_low(STATUSES.index(reading.status) for reading in baseline)

    def check(reading: Reading) -> str | None:
        if STATUSES.index(reading.status) <= usual:
            return None
        return f"status from {STATUSES[usual]} to {reading.status}".replace("_", " ")

    return check


def _level_check(baseline: Sequence[Reading], name: str) -> Check:
    label, least_rise = _MEASURES[name]
    unit = baseline[-1].unit
    alike = [reading for reading in baseline if name != "rms" or reading.unit == unit]
    logs = [math.log(value) for reading in alike if (value := _value(reading, name))]
    if len(logs) < _LEAST_BASELINE:
        return lambda _reading: None
    centre = median(logs)
    sigma = _MAD_TO_SIGMA * median(abs(value - centre) for value in logs)
    limit = math.exp(centre + max(_SIGMAS * sigma, math.log(least_rise)))
    usual = median(value for reading in alike if (value := getattr(reading, name)) is not None)

    def check(reading: Reading) -> str | None:
        value = _value(reading, name)
        if name == "score" and reading.status == "no_fault":
            return None  # the verdict has weighed these lines and set them aside
        if value is None or value <= limit or (name == "rms" and reading.unit != unit):
            return None
        return f"{label} from {usual:.3g} to {value:.3g}"

    return check


def first_departure(readings: Mapping[int, Reading]) -> Departure | None:
    """Of readings by their index. Inconclusive ones are left out."""
    indices = [index for index, reading in readings.items() if reading.status != "inconclusive"]
    judged = [readings[index] for index in indices]
    checks: list[Check] = []
    for at in range(_LEAST_BASELINE, len(judged) - _RUN + 1):
        if at <= _MOST_BASELINE:
            checks = [
                _status_check(judged[:at]),
                *(_level_check(judged[:at], n) for n in _MEASURES),
            ]
        if not (reasons := [reason for check in checks if (reason := check(judged[at]))]):
            continue
        departs = [any(check(reading) for check in checks) for reading in judged[at : at + _SPAN]]
        if all(departs[:_RUN]) and sum(departs) >= _SHARE * len(departs):
            return Departure(indices[at], "; ".join(reasons))
    return None
