"""Synthetic recordings with a known fault, or with none."""

from dataclasses import dataclass

import numpy as np

from shinbo_cli.dsp.signal import Floats
from shinbo_cli.study.scenario import Scenario

_RING_TIME_CONSTANTS = 8  # after which a resonance has died to 0.03%
_KNOCK_DECAY_PER_S = (800.0, 3000.0)
_TIMING_JITTER = 0.005  # of a period: elements rattle in their pockets but the cage holds them


@dataclass(frozen=True, eq=False)
class Simulation:
    samples: Floats
    fault_signal: Floats
    """The part of `samples` that the fault made."""


def _with_rms(signal: Floats, rms: float) -> Floats:
    return signal * (rms / spread) if (spread := np.sqrt(np.mean(signal**2))) else signal


def _add_ring(
    signal: Floats, fs_hz: float, at_s: float, size: float, frequency_hz: float, decay_per_s: float
) -> None:
    """Add a damped sine that starts between samples, as real impacts do."""
    first = max(0, int(np.ceil(at_s * fs_hz)))
    last = min(len(signal), first + int(_RING_TIME_CONSTANTS * fs_hz / decay_per_s) + 2)
    since_s = np.arange(first, last) / fs_hz - at_s
    signal[first:last] += (
        size * np.exp(-decay_per_s * since_s) * np.sin(2 * np.pi * frequency_hz * since_s)
    )


def _load(angle: Floats) -> Floats:
    """Stribeck's load on a ball at this angle from the load line, with a light preload."""
    return np.maximum(0.0, 1 - (1 - np.cos(angle)) / 1.6) ** 1.5


def _impacts(scenario: Scenario, n_samples: int, rng: np.random.Generator) -> Floats:
    signal = np.zeros(n_samples)
    if scenario.fault == "none":
        return signal
    rate_hz = scenario.strike_rate_hz * (1 - scenario.slip)
    count = int(scenario.duration_s * rate_hz) + 1
    times_s = (
        np.arange(count) + rng.random() + _TIMING_JITTER * rng.standard_normal(count)
    ) / rate_hz
    sizes = rng.lognormal(0, 0.1, count)
    if carrier_hz := scenario.modulation_hz:
        sizes *= _load(2 * np.pi * (carrier_hz * times_s + rng.random()))
    if scenario.fault == "ball":
        sizes[::2] *= 0.7  # a blow on the inner race has further to travel to the sensor
    resonance_hz = scenario.resonance_hz or 0.38 * scenario.fs_hz
    decay_per_s = 2 * np.pi * 0.025 * resonance_hz  # 2.5% damping, usual for a housing
    for at_s, size in zip(times_s, sizes, strict=True):
        _add_ring(signal, scenario.fs_hz, at_s, size, resonance_hz, decay_per_s)
    return _with_rms(signal, 10 ** (scenario.snr_db / 20))


def _noise(scenario: Scenario, n_samples: int, rng: np.random.Generator) -> Floats:
    """Noise of RMS 1 that is flat to a tenth of the rate and falls as 1/f^colour above."""
    spectrum = np.fft.rfft(rng.standard_normal(n_samples))
    spectrum /= (1 + (np.fft.rfftfreq(n_samples) / 0.1) ** 2) ** (scenario.colour / 4)
    return _with_rms(np.fft.irfft(spectrum, n_samples), 1.0)


def _tones(times_s: Floats, base_hz: float, fs_hz: float, rng: np.random.Generator) -> Floats:
    """Three harmonics of falling size, as far as the rate can hold them."""
    tones = np.zeros(len(times_s))
    for order in (1, 2, 3):
        if order * base_hz < 0.45 * fs_hz:
            tones += np.sin(2 * np.pi * (order * base_hz * times_s + rng.random())) / order
    return tones


def _knocks(scenario: Scenario, n_samples: int, rng: np.random.Generator) -> Floats:
    signal = np.zeros(n_samples)
    for _ in range(rng.poisson(scenario.knocks_per_s * scenario.duration_s)):
        at_s, size = rng.uniform(0, scenario.duration_s), 20 * rng.lognormal(0, 0.6)
        frequency_hz = scenario.fs_hz * rng.uniform(0.03, 0.45)
        _add_ring(
            signal, scenario.fs_hz, at_s, size, frequency_hz, rng.uniform(*_KNOCK_DECAY_PER_S)
        )
    return signal


def simulate(scenario: Scenario) -> Simulation:
    """Make the recording. The same scenario gives the same samples."""
    impacts_rng, noise_rng, tones_rng, knocks_rng = np.random.default_rng(scenario.seed).spawn(4)
    n_samples = scenario.n_samples
    times_s = np.arange(n_samples) / scenario.fs_hz
    shaft_hz = scenario.rpm / 60
    swell = 1 + scenario.modulation * np.sin(2 * np.pi * (shaft_hz * times_s + tones_rng.random()))
    shaft = _with_rms(_tones(times_s, shaft_hz, scenario.fs_hz, tones_rng), scenario.tones)
    mesh = _tones(times_s, scenario.gear_teeth * shaft_hz, scenario.fs_hz, tones_rng)
    gear = _with_rms(mesh, scenario.tones) if scenario.gear_teeth else 0.0
    background = shaft + swell * (gear + _noise(scenario, n_samples, noise_rng))
    fault_signal = _impacts(scenario, n_samples, impacts_rng)
    samples = background + fault_signal + _knocks(scenario, n_samples, knocks_rng)
    return Simulation(scenario.level_g * samples, scenario.level_g * fault_signal)
