"""Power envelopes of a signal through several filters."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shinbo_cli.dsp.signal import Band, Floats, decimated, decimation, faded, fast_length, quantile

Transform = NDArray[np.complexfloating[Any, Any]]

# Enough for three harmonics of a 9-ball inner race at 6000 rpm.
_ENVELOPE_RATE_HZ = 5000.0
USABLE_SHARE = 0.4
"""Of an envelope's rate: above it the spectrum holds aliases."""

# Shaft and mains tones lie below this and housings ring above it.
_HIGH_PASS_HZ, _HIGH_PASS_MOST_SHARE = 500.0, 0.05

# An envelope is kept as bytes, in steps of a quarter dB from 16 dB under its median to 48 dB over.
# The rounding lies more than 20 dB below the envelope's own noise.
_STEPS_PER_DB, _MEDIAN_STEP = 4, 64
_POWER_OF_STEP = (10 ** ((np.arange(256) - _MEDIAN_STEP) / _STEPS_PER_DB / 10)).astype(np.float32)

# Knocks are taken to fill at most 15% of the time, in bursts of a millisecond or more.
_KNOCK_FREE_SHARE, _KNOCK_S = 0.85, 1e-3


@dataclass(frozen=True, kw_only=True, eq=False)
class Envelope:
    kind: str
    """One of "filtered", "full_band" and "prewhitened"."""
    component: int | None
    band_hz: Band
    rate_hz: float
    values: NDArray[np.uint8]

    @property
    def power(self) -> Floats:
        """Relative to its median."""
        return _POWER_OF_STEP[self.values]


def relative(power: Floats) -> Floats:
    """Power over its median, or over 40 dB under its peaks where there is nothing between them."""
    level = max(quantile(power, 0.5), 1e-4 * quantile(power, 0.99))
    return power / (level or power.max() or 1.0)


def band_hz(prominence: Floats, fs_hz: float) -> Band:
    """Where a component stands out, from its power over the background at 0 Hz to half the rate.

    What each frequency tells of the component goes with the square of that ratio, and the band
    holds the middle 80% of it.
    """
    share = np.cumsum(np.square(prominence / (prominence.max() or 1.0)), dtype=np.float64)
    low, high = np.searchsorted(share, [0.1 * share[-1], 0.9 * share[-1]])
    edges = np.clip(np.array([low - 0.5, high + 0.5]) / (len(share) - 1), 0, 1) * fs_hz / 2
    return float(f"{edges[0]:.4g}"), float(f"{edges[1]:.4g}")


def _without_knocks(signal: Floats, fs_hz: float) -> Floats:
    """Turn down, smoothly, whatever is over twice the power that most of the signal stays under."""
    step = decimation(len(signal), round(_KNOCK_S * fs_hz / 4))
    power = np.convolve(decimated(np.square(signal), step), np.ones(4) / 4, "same")
    ceiling = 2 * quantile(power, _KNOCK_FREE_SHARE) or 1.0
    around = np.pad(power, 2, "edge")
    loudest = np.max([around[shift : shift + len(power)] for shift in range(5)], axis=0)
    gain = np.sqrt(ceiling / np.maximum(loudest, ceiling))
    smooth = np.interp(np.arange(len(signal)), step * np.arange(len(gain)), gain)
    return signal * smooth.astype(signal.dtype)


def _through(spectrum: Transform, gain: Floats) -> Transform:
    """Apply a power gain given on a coarser grid of frequencies."""
    amplitude = np.sqrt(gain / gain.max())
    fine = np.interp(np.linspace(0, len(gain) - 1, len(spectrum)), np.arange(len(gain)), amplitude)
    return spectrum * fine.astype(np.float32)


def _envelope(
    spectrum: Transform, fs_hz: float, kind: str, component: int | None, band: Band
) -> Envelope:
    length = 2 * (len(spectrum) - 1)
    # Half the rate holds the analytic signal, and nearly all that its square has at low rates.
    halved = fs_hz >= 4 * _ENVELOPE_RATE_HZ
    analytic = np.fft.ifft(spectrum, length // 2 if halved else length, norm="forward")
    rate_hz = fs_hz / 2 if halved else fs_hz
    factor = decimation(len(analytic), rate_hz / _ENVELOPE_RATE_HZ)
    power = relative(decimated(np.square(np.abs(analytic)), factor))
    steps = 10 * _STEPS_PER_DB * np.log10(np.maximum(power, 1e-9)) + _MEDIAN_STEP
    values = np.clip(np.rint(steps), 0, 255).astype(np.uint8)
    return Envelope(
        kind=kind, component=component, band_hz=band, rate_hz=rate_hz / factor, values=values
    )


def envelopes(
    signal: Floats, fs_hz: float, background: Floats, bands: Floats
) -> Iterator[Envelope]:
    """Yield the envelope through each column of `bands`, the full-band one, and two prewhitened.

    `background` is the signal's typical power spectrum, on the same frequencies as `bands`.
    """
    length = 2 * fast_length(len(signal) // 2)
    # The transform joins the two ends, and a jump there would ring like an impact.
    spectrum = np.fft.rfft(faded(signal[:length], 0.005))
    for column, weights in enumerate(bands.T):
        # Eckart's filter, the best for noticing a weak signal of known spectrum in noise.
        gain = np.maximum(weights, 1e-30) / background**2
        band = band_hz(gain * background, fs_hz)
        yield _envelope(_through(spectrum, gain), fs_hz, "filtered", column + 1, band)

    low_hz = min(_HIGH_PASS_HZ, _HIGH_PASS_MOST_SHARE * fs_hz)
    high = spectrum.copy()
    high[: int(low_hz / fs_hz * length)] = 0
    yield _envelope(high, fs_hz, "full_band", None, (low_hz, fs_hz / 2))

    # Keeping only the phases flattens every tone. Knocks would own the phases, but turning them
    # down also turns down the sharpest impacts, so it is done both ways.
    white = np.fft.irfft(_through(spectrum, 1 / background))
    for source in (spectrum, np.fft.rfft(_without_knocks(white, fs_hz))):
        phases = source / np.maximum(np.abs(source), 1e-30)
        yield _envelope(phases, fs_hz, "prewhitened", None, (0.0, fs_hz / 2))
