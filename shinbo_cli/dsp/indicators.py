"""Overall indicators, gathered a stretch at a time so that a long recording needs no more room."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shinbo_cli.dsp.signal import Floats, fast_length
from shinbo_cli.units import parse_unit

VELOCITY_BAND_HZ = (10.0, 1000.0)
"""That of ISO 20816."""
HIGH_FREQUENCY_HZ = 2000.0
"""Friction and impacts ring above this; shafts, vanes and most gear meshes lie below."""

_EDGE_MARGIN = 0.02  # so that a line on the edge of the band counts whole
_SHORTEST_S = 0.099  # the snapshots of wireless sensors last 0.1 s
_LOWEST_BIN = 1.5  # a line of fewer periods in a frame cannot be told from drift


@dataclass(frozen=True)
class Indicators:
    """Of the mean-free signal, in its unit. Kurtosis is 3 for Gaussian noise."""

    rms: float | None = None
    peak: float | None = None
    crest_factor: float | None = None
    kurtosis: float | None = None
    velocity_rms_mm_s: float | None = None
    high_frequency_rms: float | None = None


def _frames(signal: Floats, fs_hz: float) -> Floats:
    """Rows of about a second. Overlapping by two thirds, Hann windows weigh all samples alike."""
    length = fast_length(min(len(signal), round(fs_hz)))
    starts = np.linspace(0, len(signal) - length, -(-3 * (len(signal) - length) // length) + 1)
    return np.array([signal[at : at + length] for at in starts.astype(int)], np.float32)


def _windowed(transforms: np.ndarray) -> np.ndarray:
    """Apply a Hann window, scaled so that the bins' powers sum to the mean square.

    The first and the last bin are lost.
    """
    return (2 * transforms[:, 1:-1] - transforms[:, :-2] - transforms[:, 2:]) / 3**0.5


def _velocity_rms(transforms: np.ndarray, step_hz: float, integrations: int) -> float:
    """The RMS within VELOCITY_BAND_HZ, in the samples' unit times seconds for each integration.

    A window spreads a line over four bins, which near 10 Hz would be integrated wrongly or cut
    off. So each bin counts at the frequency of the line in it, found by reassignment (Auger and
    Flandrin, 1995).
    """
    low_hz = max((1 - _EDGE_MARGIN) * VELOCITY_BAND_HZ[0], _LOWEST_BIN * step_hz)
    high_hz = VELOCITY_BAND_HZ[1] + step_hz / 2
    near = transforms[:, : int(high_hz / step_hz) + 4].astype(np.complex128)
    near[:, 0] = near[:, 1].real  # takes away each frame's mean under the window
    windowed = _windowed(near)
    power = np.square(np.abs(windowed))
    slope = (near[:, :-2] - near[:, 2:]) / 3**0.5
    offsets = np.clip((slope * windowed.conj()).real / np.maximum(power, 1e-300), -3, 3)
    frequencies_hz = (np.arange(1, near.shape[1] - 1) + offsets) * step_hz
    band = (frequencies_hz >= low_hz) & (frequencies_hz <= high_hz)
    integrated = power[band] / (2 * np.pi * frequencies_hz[band]) ** (2 * integrations)
    return float(np.sqrt(integrated.sum() / len(near)))


def _band_levels(
    signal: Floats, fs_hz: float, unit: str | None
) -> tuple[float | None, float | None]:
    """The velocity RMS in mm/s and the high-frequency RMS, where they can be measured."""
    if fs_hz < 2 * VELOCITY_BAND_HZ[1] or len(signal) < 64:
        return None, None
    frames = _frames(signal, fs_hz)
    transforms = np.fft.rfft(frames, norm="forward")
    step_hz = fs_hz / frames.shape[1]
    velocity = high = None
    if (known := parse_unit(unit)) and len(signal) >= _SHORTEST_S * fs_hz:
        size, integrations = known
        velocity = size * _velocity_rms(transforms, step_hz, integrations)
    if fs_hz >= 2.5 * HIGH_FREQUENCY_HZ:
        above = _windowed(transforms[:, max(0, round(HIGH_FREQUENCY_HZ / step_hz) - 1) :])
        high = float(np.sqrt(np.square(np.abs(above)).sum() / len(above)))
    return velocity, high


def indicators(samples: Floats, fs_hz: float, unit: str | None = None) -> Indicators:
    """The indicators of one finite stretch."""
    centred = samples - samples.mean()
    peak = float(np.abs(centred).max())
    if samples.min() == samples.max():
        return Indicators(0.0, 0.0)
    signal = centred / peak  # so that fourth powers neither overflow nor vanish
    square = np.square(signal)
    variance = float(square.mean())
    velocity, high = _band_levels(signal, fs_hz, unit)
    return Indicators(
        rms=peak * variance**0.5,
        peak=peak,
        crest_factor=variance**-0.5,
        kurtosis=float(np.square(square).mean()) / variance**2,
        velocity_rms_mm_s=None if velocity is None else peak * velocity,
        high_frequency_rms=None if high is None else peak * high,
    )


def _pooled_rms(levels: Sequence[float | None]) -> float | None:
    """A silent stretch has no level, and counts as 0."""
    measured = [level for level in levels if level is not None]
    return math.hypot(*measured) / len(levels) ** 0.5 if measured else None


def pooled(parts: Sequence[Indicators]) -> Indicators:
    """The indicators of a whole recording from those of its equally long stretches."""
    peak = max((part.peak or 0.0 for part in parts), default=0.0)
    if not peak:
        return parts[0] if parts else Indicators()
    variances = np.array([(part.rms or 0.0) / peak for part in parts]) ** 2
    variance = float(variances.mean())
    fourth = float(np.mean([part.kurtosis or 0.0 for part in parts] * variances**2))
    return Indicators(
        rms=peak * variance**0.5,
        peak=peak,
        crest_factor=variance**-0.5,
        kurtosis=fourth / variance**2,
        velocity_rms_mm_s=_pooled_rms([part.velocity_rms_mm_s for part in parts]),
        high_frequency_rms=_pooled_rms([part.high_frequency_rms for part in parts]),
    )
