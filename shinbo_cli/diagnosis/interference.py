"""Lines that are not a bearing's: the shaft's harmonics, mains hum and stray beats."""

from collections.abc import Collection, Sequence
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
_BY_PRODUCT = 0.003  # a line 25 dB under the tallest may be no more than its alias
_WANDER, _MOST_WANDER = 0.001, 0.03  # of the speed within one stretch: always allowed, and at most
MAINS_HZ = (50.0, 60.0, 100.0, 120.0)
_MAINS_TOLERANCE = 0.002  # grids hold their frequency within about 0.1 Hz

# Clutter is read from the stray peak that this share of the cells have above them. A fault must
# clear it by as much as it clears the noise, up to a margin of 6 dB.
_CLUTTER_SHARE, _CLUTTER_CELLS, _CLUTTER_MARGIN = 0.0012, 600, 4.0
_MOST_HARMONICS = 100


@dataclass(frozen=True)
class Shaft:
    frequency_hz: float
    error_hz: float
    wander: float = _WANDER
    """The share by which the speed strayed within the stretch."""


def wander(spectrum: Spectrum, frequency_hz: float, harmonics: Sequence[int] = (1, 2, 3)) -> float:
    """The share by which a rate strayed, from how many bins its lines fill beyond a sharp one's."""
    shares = []
    for harmonic in harmonics:
        centre, reach = (
            hz / spectrum.step_hz for hz in harmonic * frequency_hz * np.array([1, _MOST_WANDER])
        )
        near = spectrum.power[int(centre - reach) : int(centre + reach) + 1]
        if len(near) and near.max() >= 2 * LINE:
            filled = np.count_nonzero(near >= max(LINE, near.max() / 20))
            shares.append((filled - 3 * OVERSAMPLING) / 2 / centre)
    return max(_WANDER, float(np.median(shares))) if shares else _WANDER


def _error_hz(spectrum: Spectrum, height: float) -> float:
    """Three standard errors of a peak's frequency (Cramér-Rao), and at least a tenth of a cell."""
    return spectrum.resolution_hz * max(0.1, 1.5 / height**0.5)


def _follow(
    spectrum: Spectrum, shaft: Shaft, orders: Sequence[int]
) -> tuple[Shaft, dict[int, float]]:
    """Climb the harmonics, each one narrowing the search for the next; give their heights."""
    heights = {}
    for order in orders:
        reach_hz = order * shaft.error_hz + spectrum.step_hz / 2
        found_hz, height = spectrum.peak_near(order * shaft.frequency_hz, reach_hz)
        if height >= 1.5 * LINE and abs(found_hz - order * shaft.frequency_hz) <= reach_hz:
            heights[order] = height
            if (error_hz := _error_hz(spectrum, height) / order) < shaft.error_hz:
                shaft = Shaft(found_hz / order, error_hz)
    return shaft, heights


def find_shaft(
    spectra: Sequence[Spectrum], nominal_hz: float, taken: Collection[int] = ()
) -> Shaft | None:
    """The true shaft rate, if some envelope swells once or twice in each turn.

    A fault could put lines at the multiples of the `taken` orders, so those are not relied on.
    """
    orders = [n for n in range(1, _SHAFT_HARMONICS + 1) if all(n % other for other in taken)]
    best, best_support = None, 0.0
    for spectrum, order in product(spectra, {1, 2}.intersection(orders)):
        reach_hz = SPEED_TOLERANCE * order * nominal_hz
        line_hz, height = spectrum.peak_near(order * nominal_hz, reach_hz)
        beyond = abs(line_hz - order * nominal_hz) > reach_hz + spectrum.step_hz / 2
        if beyond or height < max(_SHAFT_LINE, _BY_PRODUCT * spectrum.power.max()):
            continue
        first = Shaft(line_hz / order, _error_hz(spectrum, height) / order)
        shaft, heights = _follow(spectrum, first, orders)
        # No line counts for more than the first, or any comb could vouch for its subharmonic.
        support = sum(np.log(min(h, height)) / np.sqrt(n) for n, h in heights.items())
        if support > best_support:
            best = replace(shaft, wander=wander(spectrum, shaft.frequency_hz, orders[:4]))
            best_support = support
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
    errors_hz += np.minimum(orders * shaft.wander, 0.15) * shaft.frequency_hz
    return without(spectrum, orders * shaft.frequency_hz, errors_hz)


def family_hz(spectrum: Spectrum, frequency_hz: float, offsets_hz: Floats) -> tuple[Floats, Floats]:
    """The harmonics in the spectrum with their sidebands, and how far each may stray."""
    count = min(int(spectrum.top_hz / frequency_hz), _MOST_HARMONICS) + 1
    harmonics = frequency_hz * np.arange(1, count + 1)
    offsets = np.concatenate([[0.0], offsets_hz, -offsets_hz])
    lines_hz = np.abs(np.add.outer(harmonics, offsets)).ravel()
    strays_hz = wander(spectrum, frequency_hz) * np.add.outer(harmonics, np.abs(offsets))
    return lines_hz, strays_hz.ravel()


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
    for base_hz in MAINS_HZ[:2]:  # hum is known for what it is, and so makes no comb likelier
        hum_hz = base_hz * np.rint(peaks * low.step_hz / base_hz)
        peaks = peaks[
            np.abs(peaks * low.step_hz - hum_hz) > _MAINS_TOLERANCE * hum_hz + low.step_hz
        ]
    lines_hz, errors_hz = family_hz(low, frequency_hz, offsets_hz)
    apart_hz = np.abs(np.subtract.outer(peaks * low.step_hz, lines_hz)) - errors_hz
    strays = np.sort(low.power[peaks[apart_hz.min(axis=1) > low.resolution_hz]])
    excess = float(strays[-rank] / in_noise) if len(strays) >= rank else 1.0
    return excess * min(excess, _CLUTTER_MARGIN)


def mains_hz(frequency_hz: float, resolution_hz: float) -> float | None:
    """The mains frequency, or its double, that this frequency cannot be told from."""
    for hum_hz in MAINS_HZ:
        if abs(frequency_hz - hum_hz) <= _MAINS_TOLERANCE * hum_hz + 0.1 * resolution_hz:
            return hum_hz
    return None
