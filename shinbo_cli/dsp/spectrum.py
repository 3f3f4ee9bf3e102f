"""Envelope spectra, and their height over the local noise floor."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from shinbo_cli.dsp.signal import Floats, faded, fast_length

OVERSAMPLING = 2
"""Bins in one cell of resolution, so that a line between two cells keeps its height."""

# Fading 15% at each end costs a line 0.5 dB of its height over noise, where Hann costs 1.8 dB.
_FADE = 0.15

# The floor is the median of the cells within 15% of a frequency, and of no fewer than 30 on each
# side: wide enough that a smeared line does not lift it, and narrow enough to follow a slope.
_FLOOR_SHARE, _FLOOR_CELLS = 0.15, 30
_FLOOR_SAMPLE = 401  # cells, which give the median within 7%


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Power in bins `step_hz` apart, from 0 Hz."""

    power: Floats
    step_hz: float

    @property
    def frequencies_hz(self) -> Floats:
        return np.arange(len(self.power)) * self.step_hz

    @property
    def top_hz(self) -> float:
        return (len(self.power) - 1) * self.step_hz

    @property
    def resolution_hz(self) -> float:
        return OVERSAMPLING * self.step_hz

    def at(self, frequencies_hz: ArrayLike) -> Floats:
        """The power in the nearest bins; 0 outside the spectrum."""
        bins = np.rint(np.asarray(frequencies_hz) / self.step_hz).astype(np.intp)
        inside = (bins > 0) & (bins < len(self.power))
        return self.power.take(bins, mode="clip") * inside

    def peak_near(self, frequency_hz: float, within_hz: float) -> tuple[float, float]:
        """The frequency, between bins, and the power of the highest point within reach."""
        last = len(self.power) - 2
        low = min(max(1, round((frequency_hz - within_hz) / self.step_hz)), last)
        high = min(max(low, round((frequency_hz + within_hz) / self.step_hz)), last)
        top = low + int(self.power[low : high + 1].argmax())
        left, middle, right = np.sqrt(self.power[top - 1 : top + 2]).tolist()
        bend = 2 * middle - left - right
        shift = (right - left) / (2 * bend) if bend > 0 and middle >= max(left, right) else 0.0
        return (top + shift) * self.step_hz, float(self.power[top])

    def peaks(self) -> NDArray[np.intp]:
        """The bins that are highest within a cell and a half, which a line's sidelobes are not."""
        reach = 3 * OVERSAMPLING // 2
        padded = np.pad(self.power, reach)
        around = [padded[shift : shift + len(self.power)] for shift in range(2 * reach + 1)]
        return np.flatnonzero(self.power >= np.maximum.reduce(around))


def envelope_spectrum(envelope: Floats, rate_hz: float, fade: float = _FADE) -> Spectrum:
    """The spectrum of the mean-free envelope. A sine of amplitude a peaks at a².

    `fade` is the share of the length over which each end is tapered; 0.5 is Hann's window.
    """
    length = fast_length(len(envelope))
    values = envelope[:length].astype(np.float64)
    transform = np.fft.rfft(faded(values - values.mean(), fade), OVERSAMPLING * length)
    power = np.square(np.abs(transform) * (2 / (length * (1 - fade))))
    return Spectrum(power, rate_hz / (OVERSAMPLING * length))


@lru_cache(maxsize=16)
def _floor_windows(cells: int) -> list[tuple[int, slice]]:
    """The cells at which the floor is measured, each with the cells that measure it."""
    windows, centre = [], 1
    while centre < cells:
        # Near 0 Hz the window narrows to stay centred, since envelopes are steepest there.
        reach = min(max(_FLOOR_CELLS, int(_FLOOR_SHARE * centre)), max(centre - 1, 8))
        stride = 1 + 2 * reach // _FLOOR_SAMPLE
        windows.append((centre, slice(max(1, centre - reach), centre + reach + 1, stride)))
        centre += max(4, reach // 2)
    return windows


def over_floor(spectrum: Spectrum) -> Spectrum:
    """Power over the mean power of the noise around it: in noise, exponential with mean 1."""
    cells = spectrum.power[::OVERSAMPLING]
    centres, medians = [0], [1.0]
    if windows := _floor_windows(len(cells)):
        centres = [OVERSAMPLING * centre for centre, _ in windows]
        medians = [(near := np.sort(cells[span]))[len(near) // 2] for _, span in windows]
    floor = np.interp(np.arange(len(spectrum.power)), centres, medians) / np.log(2)
    # Without noise the floor would be rounding error, on which any sidelobe stands tall.
    least = 1e-8 * spectrum.power.max() or 1.0
    return replace(spectrum, power=spectrum.power / np.maximum(floor, least))
