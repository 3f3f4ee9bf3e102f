"""What is normal for one channel of a machine at one speed.

Vibration levels scatter by ratios, so everything here works on their natural logarithms.
"""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean, median

from shinbo_cli.storage.history_reading import Reading

LEAST_READINGS = 5
"""Nothing is judged against fewer."""
MOST_READINGS = 30
"""Median and scatter are then fixed, so that slow wear cannot become the normal."""

# The mean distance between two draws from a normal distribution, in standard deviations.
_MEAN_RANGE = 2 / math.sqrt(math.pi)
# A scatter estimated from n readings is uncertain. Multiplying it by 1 + this / n follows
# Student's t at the one-in-a-thousand tail.
_SMALL_SAMPLE = 4.0


def scatter_of(logs: list[float]) -> float:
    """A standard deviation from the steps between readings, as on a control chart of individuals.

    Unlike the spread about the mean, it does not grow with a trend, which would then hide itself.
    The largest tenth of the steps is left out, so that neither does a sudden change.
    """
    steps = [after - before for before, after in pairwise(logs)]
    kept = sorted(steps, key=abs)[: len(steps) - (len(steps) + 5) // 10]
    drift = fmean(kept)
    return fmean(abs(step - drift) for step in kept) / _MEAN_RANGE


@dataclass
class Normal:
    """The normal of one measure."""

    count: int = 0
    logs: list[float] = field(default_factory=list)
    """Dropped once there are MOST_READINGS."""
    centre: float = 0.0
    scatter: float = 0.0
    """Already widened for the number of readings behind it."""
    last: float | None = None
    peak: float | None = None
    """The highest that two readings in a row have reached."""
    ceiling: float | None = None
    """The highest such peak that the machine came back from. Wear does not go away, so what
    lies under it is the range of the load. This alone is learned for ever."""

    @property
    def is_learned(self) -> bool:
        return self.count >= LEAST_READINGS

    def learn(self, log: float) -> None:
        if self.count < MOST_READINGS:
            self.count += 1
            self.logs.append(log)
            self.centre = median(self.logs)
            if self.is_learned:
                self.scatter = scatter_of(self.logs) * (1 + _SMALL_SAMPLE / self.count)
            if self.count == MOST_READINGS:
                self.logs = []
        if self.last is not None:
            held = min(log, self.last)
            self.peak = held if self.peak is None else max(held, self.peak)
        if log <= self.centre:
            self.ceiling = self.peak
        self.last = log


@dataclass
class Baseline:
    """Readings share a baseline if their unit, sample rate and speed agree."""

    unit: str | None
    fs_hz: float | None
    rpm: float | None
    """That of its first reading."""
    first_at: float
    last_at: float
    """Between these Unix times its medians were learned."""
    count: int = 0
    periodic: int = 0
    """How many of its first readings had repeating impacts that nothing explains."""
    normals: dict[str, Normal] = field(default_factory=dict)

    @property
    def is_learned(self) -> bool:
        return self.count >= LEAST_READINGS

    def learn(self, at: float, logs: dict[str, float], *, is_periodic: bool) -> None:
        self.count += 1
        if self.count <= MOST_READINGS:
            self.last_at = at
            self.periodic += is_periodic
        for name, log in logs.items():
            self.normals.setdefault(name, Normal()).learn(log)

    @property
    def is_often_periodic(self) -> bool:
        return 3 * self.periodic >= min(self.count, MOST_READINGS)

    def usual(self, name: str) -> float | None:
        return math.exp(normal.centre) if (normal := self.normals.get(name)) else None


# Readings within this ratio of speeds share a baseline: it holds a motor's slip and the error of
# a nameplate. Sample rates that are worked out from a time column differ by less.
_SAME = 1.06


def speed_of(reading: Reading) -> float | None:
    return reading.measured_rpm or reading.rpm


def _distance(one: float | None, other: float | None) -> float:
    """As the logarithm of their ratio. An unknown value is far from every known one."""
    if one and other:
        return abs(math.log(one / other))
    return 0.0 if not one and not other else math.inf


def alike(
    baselines: list[Baseline], unit: str | None, fs_hz: float | None, rpm: float | None
) -> tuple[Baseline | None, list[Baseline]]:
    """The baseline that such a reading belongs to, and all of its unit and rate, nearest first."""
    same = math.log(_SAME)
    found = [one for one in baselines if one.unit == unit and _distance(one.fs_hz, fs_hz) <= same]
    found.sort(key=lambda one: _distance(one.rpm, rpm))
    return found[0] if found and _distance(found[0].rpm, rpm) <= same else None, found
