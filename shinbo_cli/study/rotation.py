"""How a simulated shaft turns, and what a tachometer sees of it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from shinbo_cli.dsp.signal import Floats
from shinbo_cli.study.scenario import Scenario

# From the lowest speed (0) to the highest (1), over the recording's length (0 to 1).
_SHAPES: dict[str, Callable[[Floats], Floats]] = {
    "runup": lambda done: done,
    "coastdown": lambda done: (np.exp(-2 * done) - np.exp(-2)) / (1 - np.exp(-2)),
    "swing": lambda done: (1 + np.sin(2 * np.pi * 1.5 * done)) / 2,
    "step": lambda done: np.interp(done, [0.45, 0.55], [0, 1]),
}
_PULSE_VOLTS = 5.0
_PULSE_WIDTH = 0.1  # of the interval between pulses


@dataclass(frozen=True, eq=False)
class Rotation:
    times_s: Floats
    speeds: Floats
    """At each sample, over the scenario's `rpm`."""
    steady_s: Floats
    """The time in which a shaft at `rpm` would have turned as far."""

    def reached_at_s(self, steady_s: Floats) -> Floats:
        """When the shaft has turned this far; after the recording's end if it never does."""
        if self.steady_s is self.times_s:
            return steady_s
        return np.interp(steady_s, self.steady_s, self.times_s, right=self.times_s[-1] + 1)


def rotation(scenario: Scenario) -> Rotation:
    times_s = np.arange(scenario.n_samples) / scenario.fs_hz
    if scenario.speed == "steady":
        return Rotation(times_s, np.broadcast_to(1.0, times_s.shape), times_s)
    done = times_s / scenario.duration_s
    if scenario.speed == "stop":
        speeds = np.interp(done, [0.3, 0.4, 0.6, 0.7], [1, 0, 0, 1])
    else:
        speeds = 1 + (scenario.speed_ratio - 1) * _SHAPES[scenario.speed](done)
        speeds /= speeds.mean()
    return Rotation(times_s, speeds, (np.cumsum(speeds) - speeds[0]) / scenario.fs_hz)


def tachometer(scenario: Scenario, turning: Rotation, rng: np.random.Generator) -> Floats | None:
    """The speed in rpm, or pulses in volts."""
    if scenario.tacho is None:
        return None
    noise = scenario.tacho_noise * rng.standard_normal(scenario.n_samples)
    if scenario.tacho == "speed":
        return scenario.rpm * (turning.speeds + noise)
    counts = turning.steady_s * (scenario.pulses * scenario.rpm / 60) + 0.5
    number, since = np.divmod(counts, 1)
    high = since < _PULSE_WIDTH
    spoilt = rng.permutation(np.arange(1, number[-1]))[: scenario.tacho_errors]
    high &= ~np.isin(number, spoilt[::2])
    high |= np.isin(number, spoilt[1::2]) & (np.abs(since - 0.4) < _PULSE_WIDTH / 2)
    return _PULSE_VOLTS * (high + noise)
