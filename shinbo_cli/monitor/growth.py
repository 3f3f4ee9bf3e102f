"""How far a reading stands over a baseline, and the level that this calls for.

A rise counts only if it is large in itself, lies outside the machine's own scatter, and exceeds
what the machine has come back from before. The ratios are the customary ones of trending: twice
(6 dB) is a significant change, and ten times (20 dB) a serious one.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from shinbo_cli.diagnosis.verdict import PART_NAMES
from shinbo_cli.monitor import bands
from shinbo_cli.monitor.baseline import LEAST_READINGS, MOST_READINGS, Baseline, Normal
from shinbo_cli.report.wording import number
from shinbo_cli.storage.history_reading import Reading

OVERALL = {
    "velocity_rms_mm_s": "velocity",
    "rms": "RMS",
    "high_frequency_rms": "high-frequency RMS",
}
"""The overall levels, by their fields, with their names in a sentence."""


# For each level, the least ratio to the baseline's median.
_OVERALL_RATIOS = {"watch": 1.5, "alert": 2.0, "danger": 10.0}
# There are many bands, and a change of load or lubrication moves energy between them.
_BAND_RATIOS = {"watch": 2.5, "alert": 4.0}
# Running in reshapes the spectrum. A band's alert begins this many times higher for the youngest
# baseline, and the margin fades as that fills.
_RUNNING_IN = 2.0
_DEPTH_RATIOS = {"watch": 1.5, "alert": 2.0}
# Sound bearings show deep lines at the cage's rate, which come and go with the load.
_CAGE_RATIOS = {"watch": 2.0}
_DANGER_WITH_FAULT = 4.0
"""Once a bearing is known to be damaged, this rise (12 dB) is its last stage."""

# More load lifts the whole spectrum, and damage changes its shape. So where most bands have risen
# and none stands out from them, the overall levels need a margin more for a watch or an alert.
_LIFTED, _STANDS_OUT, _LOAD_MARGIN = 1.2, 2.5, 1.4

_SIGMAS = {"watch": 3.0, "alert": 4.0, "danger": 6.0}
_STEEP = 1.5
_MOST_WIDENING = 3.0
"""Scatter raises a limit by no more than this: a few wild readings must not blind a baseline."""
_UNDER_EVERY_LIMIT = math.log(1.2)
_OVER_CEILING = {"watch": 1.1, "alert": 1.25, "danger": 2.5}

# The lines of sound bearings stay under twice this depth, and near it they come and go with the
# noise. Shallower lines, and none, count as this deep.
FAINT_DEPTH = 0.15
_DEPTH_OF_DAMAGE = 0.5
# The depth of lines that noise alone gives once in a thousand times or more is no evidence.
_LEAST_SCORE = 3.0
# Deeper lines are no worse if it is only the noise around them that fell.
_LEAST_LINE_RISE = 1.4
# A band that holds less of the whole spectrum's RMS than this counts as holding this much.
_LEAST_BAND_SHARE = 0.03
# A baseline learns each band this many bins wider, so that a line which a change of speed
# carries over the band's edge is not new to it.
_MASK_BINS = 2
# Against the baseline of another speed: imbalance, the steepest of the ordinary sources, grows
# in velocity with the cube of the speed, and the margin allows for a resonance.
_SPEED_EXPONENT, _OTHER_SPEED_MARGIN = 3, 2.0


@dataclass(frozen=True)
class Rise:
    name: str
    level: str
    over: float
    """The ratio to the limit of that level."""
    is_steep: bool
    """Whether it is an overall level, and far over its alert limit."""
    reason: str


@lru_cache(maxsize=1)  # a reading is asked about several times in a row
def _band_logs(spectrum: tuple[int, ...]) -> list[dict[str, float]]:
    """Of the bands as they are judged, and as they are learned."""
    powers = bands.powers(spectrum)
    least = _LEAST_BAND_SHARE * math.sqrt(sum(powers))
    return [
        {f"band {name}": math.log(max(rms, least)) for name, rms in levels.items()}
        for levels in (bands.band_levels(powers), bands.band_levels(powers, _MASK_BINS))
    ]


def measures(reading: Reading, *, to_learn: bool = False) -> dict[str, float]:
    """The logarithm of everything that is watched, by name."""
    values = {name: getattr(reading, name) for name in OVERALL}
    if reading.status != "inconclusive":
        for part, depth in reading.depths.items():
            values[f"depth {part}"] = max(depth, FAINT_DEPTH)
            values[f"lines {part}"] = reading.part_levels.get(part)
    logs = {name: math.log(value) for name, value in values.items() if value}
    return logs | _band_logs(reading.spectrum)[to_learn]


def _is_lifted_whole(baseline: Baseline, reading: Reading) -> bool:
    """Whether three in four of the bands have risen, and none far more than they."""
    logs, normals = _band_logs(reading.spectrum)[True], baseline.normals
    rises = sorted(log - normals[name].centre for name, log in logs.items() if name in normals)
    if not rises:
        return False
    common = rises[len(rises) // 4]
    return common >= math.log(_LIFTED) and rises[-1] - common < math.log(_STANDS_OUT)


def _least_ratios(name: str) -> dict[str, float] | None:
    kind, _, detail = name.partition(" ")
    if kind == "depth":
        return _CAGE_RATIOS if detail == "cage" else _DEPTH_RATIOS
    return _OVERALL_RATIOS if name in OVERALL else _BAND_RATIOS if kind == "band" else None


def _log_limits(normal: Normal, ratios: dict[str, float]) -> dict[str, float]:
    ceiling = normal.centre if normal.ceiling is None else normal.ceiling
    limits = {}
    for level, ratio in ratios.items():
        by_scatter = min(_SIGMAS[level] * normal.scatter, math.log(_MOST_WIDENING * ratio))
        rise = max(math.log(ratio), by_scatter)
        limits[level] = max(normal.centre + rise, ceiling + math.log(_OVER_CEILING[level]))
    return limits


@dataclass(frozen=True)
class Yardstick:
    """A baseline, as it applies to one reading."""

    baseline: Baseline
    has_fault: bool
    is_lifted_whole: bool = False
    allowance: float = 0.0
    """The logarithm of what the limits are raised by, if the baseline is of another speed."""

    @classmethod
    def own(cls, baseline: Baseline, reading: Reading, has_fault: bool) -> "Yardstick":
        return cls(baseline, has_fault, _is_lifted_whole(baseline, reading))

    @classmethod
    def borrowed(cls, baseline: Baseline, rpm: float | None, has_fault: bool) -> "Yardstick":
        faster = max(1.0, rpm / baseline.rpm) if rpm and baseline.rpm else 1.0
        margin = _OTHER_SPEED_MARGIN * faster**_SPEED_EXPONENT
        return cls(baseline, has_fault, allowance=math.log(margin))

    def limits(self, name: str) -> dict[str, float]:
        """The value at which each level begins; none while the measure is still being learned."""
        normal, least = self.baseline.normals.get(name), _least_ratios(name)
        if not (normal and normal.is_learned and least):
            return {}
        ratios = dict(least)
        if least is _OVERALL_RATIOS and self.has_fault:
            ratios["danger"] = _DANGER_WITH_FAULT
        if least is _OVERALL_RATIOS and self.is_lifted_whole:
            ratios |= {level: _LOAD_MARGIN * ratios[level] for level in ("watch", "alert")}
        if least is _BAND_RATIOS:
            youth = (MOST_READINGS - normal.count) / (MOST_READINGS - LEAST_READINGS)
            ratios["alert"] *= _RUNNING_IN**youth
        logs = _log_limits(normal, ratios)
        return {level: math.exp(log + self.allowance) for level, log in logs.items()}

    def explains(self, reading: Reading) -> bool:
        """Whether all that the recording alone has against it is faint impacts that are usual."""
        return (
            (reading.status, reading.level, len(reading.reasons)) == ("periodic", "watch", 1)
            and reading.depths.get("unknown", 0.0) < _DEPTH_OF_DAMAGE
            and self.baseline.is_often_periodic
        )

    def _lines_grew(self, part: str, reading: Reading, logs: dict[str, float]) -> bool:
        if reading.scores.get(part, _LEAST_SCORE) < _LEAST_SCORE:
            return False
        normal, log = self.baseline.normals.get(f"lines {part}"), logs.get(f"lines {part}")
        if not normal or not normal.is_learned or log is None:
            return True
        return log - normal.centre >= math.log(_LEAST_LINE_RISE)

    def rises(self, reading: Reading, logs: dict[str, float], slack: float) -> Iterator[Rise]:
        """Each measure that reaches a limit, or that share `slack` of it."""
        for name, log in logs.items():
            normal = self.baseline.normals.get(name)
            if not normal or log < normal.centre + _UNDER_EVERY_LIMIT:
                continue
            value, limits = math.exp(log), self.limits(name)
            if not (reached := [item for item in limits.items() if value >= slack * item[1]]):
                continue
            kind, _, part = name.partition(" ")
            if kind == "depth" and not self._lines_grew(part, reading, logs):
                continue
            level, limit = reached[-1]
            is_steep = name in OVERALL and value >= _STEEP * limits["alert"]
            yield Rise(name, level, value / limit, is_steep, self._reason(name, value, reading))

    def _reason(self, name: str, value: float, reading: Reading) -> str:
        usual = self.baseline.usual(name) or value
        kind, _, detail = name.partition(" ")
        if kind == "depth":
            was = number(usual, 2) if usual > 1.01 * FAINT_DEPTH else f"under {FAINT_DEPTH}"
            return (
                f"The lines of the {PART_NAMES[detail]} have grown: "
                f"their depth is {number(value, 2)}, and was {was}."
            )
        rise = f"{value / usual:.1f} times its baseline"
        if self.allowance:
            rise += f" at {self.baseline.rpm:.0f} rpm" if self.baseline.rpm else " at another speed"
        if kind == "band":
            return f"The {detail} band is {rise}."
        now = f"{number(value)} {unit_of(name, reading) or ''}".rstrip()
        return f"The {OVERALL[name]} is {rise}: {now} against {number(usual)}."


def unit_of(name: str, reading: Reading) -> str | None:
    return "mm/s" if name == "velocity_rms_mm_s" else reading.unit


def fixed_limits(name: str, reading: Reading) -> dict[str, float]:
    """The limits that do not come from the past: the user's own, and else the ISO zones'."""
    zones = reading.zones_mm_s[1:] if name == "velocity_rms_mm_s" else []
    return dict(zip(("alert", "danger"), zones, strict=False)) | reading.limits.get(name, {})
