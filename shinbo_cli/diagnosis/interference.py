"""Lines that are not a bearing's: the shaft's harmonics, mains hum and stray beats."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from shinbo_cli.diagnosis.comb import LINE
from shinbo_cli.dsp.signal import Floats
from shinbo_cli.dsp.spectrum import OVERSAMPLING, Spectrum

SPEED_TOLERANCE = 0.035
"""A nominal speed may be 3% off, and a little more is searched."""

# Noise passes this in about one of a thousand searches for the shaft's line.
_SHAFT_LINE = 14.0
_SHAFT_HARMONICS = 12
_WANDER = 0.001  # of the speed, within one stretch
_MAINS_HZ = (50.0, 60.0, 100.0, 120.0)
_MAINS_TOLERANCE = 0.002  # grids hold their frequency within about 0.1 Hz

# Clutter is read from the stray peak that this share of the cells have above them. A fault must
# clear it by as much as it clears the noise, up to a margin of 6 dB.
_CLUTTER_SHARE, _CLUTTER_CELLS, _CLUTTER_MARGIN = 0.0012, 600, 4.0
_MOST_HARMONICS = 100


@dataclass(frozen=True)
class Shaft:
    frequency_hz: float
    error_hz: float


def _error_hz(spectrum: Spectrum, height: float) -> float:
    """Three standard errors of a peak's frequency (Cramér-Rao), and no less than interpolation's."""
    return spectrum.resolution_hz * max(0.1, 1.5 / height**0.5)


def _follow(spectrum: Spectrum, shaft: Shaft) -> tuple[Shaft, dict[int, float]]:
    """Climb the harmonics, each one found narrowing the search for the next; give their heights."""
    heights = {}
    for order in range(1, _SHAFT_HARMONICS + 1):
        reach_hz = order * shaft.error_hz + spectrum.step_hz / 2
        found_hz, height = spectrum.peak_near(order * shaft.frequency_hz, reach_hz)
        if height >= 1.5 * LINE and abs(found_hz - order * shaft.frequency_hz) <= reach_hz:
            heights[order] = height
            if (error_hz := _error_hz(spectrum, height) / order) < shaft.error_hz:
                shaft = Shaft(found_hz / order, error_hz)
    return shaft, heights


def find_shaft(
    spectra: Sequence[Spectrum], nominal_hz: float, *, second_is_taken: bool = False
) -> Shaft | None:
    """The true shaft rate, if some envelope swells once or twice in each turn.

    Where a fault could put a line near the second harmonic, even harmonics alone prove nothing.
    """
    best, best_support = None, 0.0
    for spectrum, order in product(spectra, (1, 2)):
        reach_hz = SPEED_TOLERANCE * order * nominal_hz
        line_hz, height = spectrum.peak_near(order * nominal_hz, reach_hz)
        if height < _SHAFT_LINE or abs(line_hz - order * nominal_hz) > reach_hz + spectrum.step_hz / 2:
            continue
        shaft, heights = _follow(spectrum, Shaft(line_hz / order, _error_hz(spectrum, height) / order))
        support = sum(np.log(height) / np.sqrt(n) for n, height in heights.items())
        if support > best_support and not (second_is_taken and heights.keys().isdisjoint((1, 3))):
            best, best_support = shaft, support
    return best


def without(spectrum: Spectrum, lines_hz: Floats, errors_hz: Floats | float) -> Spectrum:
    """Lower each of these lines, and the skirt that leaks from it, to the floor."""
    errors_hz = np.broadcast_to(errors_hz, lines_hz.shape)
    power = spectrum.power.copy()
    for line_hz, error_hz in zip(lines_hz.tolist(), errors_hz.tolist(), strict=True):
        if not 0 < line_hz < spectrum.top_hz:
            continue
        peak_hz, height = spectrum.peak_near(line_hz, error_hz + spectrum.step_hz / 2)
        # A peak that lies beyond the error is another line, of which only the slope was seen.
        if height < 2 or spectrum.peak_near(peak_hz, spectrum.step_hz)[1] > height:
            continue
        core = OVERSAMPLING + error_hz / spectrum.step_hz
        centre, reach = peak_hz / spectrum.step_hz, int(core) + 12 * OVERSAMPLING
        near = slice(max(0, int(centre) - reach), min(len(power), int(centre) + reach))
        cells = (
            np.maximum(np.abs(np.arange(near.start, near.stop) - centre) - core, 0) / OVERSAMPLING
        )
        # Twice the sidelobes of a plain window, which bound those of ours, and noise on top.
        skirt = (np.sqrt(2 * height) / (np.pi * (cells + 1)) + 1) ** 2
        power[near] = np.where(
            (cells == 0) | (power[near] < skirt), np.minimum(power[near], 1), power[near]
        )
    return replace(spectrum, power=power)


def without_shaft(spectrum: Spectrum, shaft: Shaft) -> Spectrum:
    orders = np.arange(1, int(spectrum.top_hz / shaft.frequency_hz) + 1)
    # High harmonics that cannot be placed within a cell would take a fault's lines with them.
    errors_hz = np.minimum(orders * shaft.error_hz, spectrum.resolution_hz)
    errors_hz += orders * _WANDER * shaft.frequency_hz
    return without(spectrum, orders * shaft.frequency_hz, errors_hz)


def family_hz(frequency_hz: float, offsets_hz: Floats, top_hz: float) -> tuple[Floats, Floats]:
    """The harmonics up to the top with their sidebands, and how far each may stray."""
    harmonics = frequency_hz * np.arange(1, min(int(top_hz / frequency_hz), _MOST_HARMONICS) + 2)
    offsets = np.concatenate([[0.0], offsets_hz, -offsets_hz])
    lines_hz = np.abs(np.add.outer(harmonics, offsets)).ravel()
    return lines_hz, _WANDER * np.add.outer(harmonics, np.abs(offsets)).ravel()


def clutter(spectrum: Spectrum, frequency_hz: float, offsets_hz: Floats) -> float:
    """By what factor to raise the floor for the peaks that are no part of this family.

    Beats between a machine's tones fill some envelope spectra with lines, and a comb will find a
    few of them anywhere. There the peaks, and not the floor, are what a fault has to beat.
    """
    top_hz = min(spectrum.top_hz, max(4.5 * frequency_hz, _CLUTTER_CELLS * spectrum.resolution_hz))
    low = replace(spectrum, power=spectrum.power[: int(top_hz / spectrum.step_hz) + 1])
    cells = top_hz / low.resolution_hz
    rank = max(3, round(_CLUTTER_SHARE * cells))
    in_noise = np.log(max(cells, rank) / rank) + 1
    peaks = low.peaks()
    peaks = peaks[low.power[peaks] > in_noise]
    lines_hz, errors_hz = family_hz(frequency_hz, offsets_hz, top_hz)
    apart_hz = np.abs(np.subtract.outer(peaks * low.step_hz, lines_hz)) - errors_hz
    strays = np.sort(low.power[peaks[apart_hz.min(axis=1) > low.resolution_hz]])
    excess = float(strays[-rank] / in_noise) if len(strays) >= rank else 1.0
    return excess * min(excess, _CLUTTER_MARGIN)


def mains_hz(frequency_hz: float, resolution_hz: float) -> float | None:
    """The mains frequency, or its double, that this frequency cannot be told from."""
    for hum_hz in _MAINS_HZ:
        if abs(frequency_hz - hum_hz) <= _MAINS_TOLERANCE * hum_hz + 0.1 * resolution_hz:
            return hum_hz
    return None
