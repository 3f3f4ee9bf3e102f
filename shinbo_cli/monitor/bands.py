"""The coarse spectrum that the history keeps, and the octave bands that are watched in it.

Its bins are a twelfth of an octave wide, like those of an analyser's constant-percentage
bandwidth spectrum: a small change of speed then moves every line by the same few bins, and one
grid serves every sample rate and length. Stored histories depend on the grid.
"""

import math
from collections.abc import Sequence

BINS_PER_OCTAVE = 12
LOWEST_HZ = 1000 / 2**7
MOST_BINS = 13 * BINS_PER_OCTAVE

# Octaves from 125 Hz, as their first bins. Below that a snapshot of 0.1 s has too few lines for
# more than one band.
_BAND_STARTS = (0, *range(4 * BINS_PER_OCTAVE, MOST_BINS, BINS_PER_OCTAVE))


def edge_hz(number: float) -> float:
    """Where the bin of this number begins."""
    return LOWEST_HZ * 2 ** (number / BINS_PER_OCTAVE)


def _name(start: int, stop: int) -> str:
    low, high = edge_hz(start), edge_hz(stop)
    if low >= 1000:
        return f"{low / 1000:g}–{high / 1000:g} kHz"
    return f"{low:.0f}–{high:.0f} Hz"


BANDS = {
    _name(start, stop): (start, stop)
    for start, stop in zip(_BAND_STARTS, (*_BAND_STARTS[1:], MOST_BINS), strict=True)
}
"""Each band's name, with its first bin and the one after its last."""


def powers(spectrum: Sequence[int]) -> list[float]:
    """The mean square in each bin of a stored spectrum."""
    return [10 ** (tenths_db / 100) for tenths_db in spectrum]


def band_levels(bin_powers: Sequence[float], widened_by: int = 0) -> dict[str, float]:
    """The RMS of each band that the spectrum reaches into, with some bins more on both sides."""
    return {
        name: math.sqrt(sum(bin_powers[max(0, start - widened_by) : stop + widened_by]))
        for name, (start, stop) in BANDS.items()
        if start + BINS_PER_OCTAVE // 4 <= len(bin_powers)
    }
