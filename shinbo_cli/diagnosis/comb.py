"""Finding a row of harmonics in a spectrum, and the chance that noise would give one as good."""

import math
from dataclasses import dataclass

import numpy as np

from shinbo_cli.dsp.signal import Floats
from shinbo_cli.dsp.spectrum import Spectrum

LINE = 6.0
"""The power over the floor from which a peak counts as a line: noise passes it in 1 cell of 400."""

FEWEST_PERIODS = 8
"""With fewer in the stretch, the harmonics leave no floor between them to be measured against."""

LENGTHS = (3, 6, 10)
"""Combs of three lengths are tried: blunt impacts give few harmonics and sharp ones many."""

# Real floors are not known exactly. Taking each as an estimate worth this many cells makes the
# height of a noise peak follow Lomax's law, whose heavy tail keeps one stray line from deciding.
_FLOOR_CELLS = 6.0
_FUNDAMENTAL, _OWN_SHARE = 5.0, 0.25  # the first line's least height, and share of the tallest
_TOWERING = 5.0
_DENSEST = 32  # divisions of a frequency, which covers the rollers of a large bearing


@dataclass(frozen=True)
class Comb:
    frequency_hz: float
    heights: tuple[float, ...]
    """The power over the floor at each harmonic."""

    def rarity(self, clutter: float = 1.0) -> float:
        """-log10 of the chance of such heights at one frequency named beforehand."""
        surprise = _surprise(np.array(self.heights) / clutter).cumsum()
        lengths = {min(length, len(surprise)) for length in LENGTHS}
        return max(_gamma_rarity(float(surprise[n - 1]), n) for n in lengths)

    def has_fundamental(self, height: float) -> bool:
        """Whether the comb, given a first line of this height, owns its higher ones.

        If every second, third or fourth line carries it, they are another comb's: twice BPFI is
        often three times BPFO.
        """
        surprise = _surprise(np.array([height, *self.heights[1:]]))
        harmonics = np.arange(1, len(surprise) + 1)
        borrowed = any(
            surprise[harmonics % n > 0].mean() < _OWN_SHARE * surprise[n - 1 :: n].mean()
            for n in (2, 3, 4)
            if n <= len(surprise)
        )
        return (
            height >= _FUNDAMENTAL and surprise[0] >= _OWN_SHARE * surprise.max() and not borrowed
        )

    def lines(self, clutter: float = 1.0) -> int:
        return sum(height >= LINE * clutter for height in self.heights)


def _surprise(heights: Floats) -> Floats:
    """-ln of the chance of each height, which in noise is exponential with mean 1."""
    return _FLOOR_CELLS * np.log1p(heights / _FLOOR_CELLS)


def _gamma_rarity(total: float, count: int) -> float:
    """-log10 of the chance that `count` unit exponentials add up to `total` or more."""
    series = sum(total**n / math.factorial(n) for n in range(count))
    return (total - math.log(series)) / math.log(10)


def grid_hz(spectrum: Spectrum, low_hz: float, high_hz: float) -> Floats:
    """Frequencies so close that the last harmonic moves one bin at a time."""
    return np.arange(low_hz, high_hz, spectrum.step_hz / LENGTHS[-1])


def comb_at(spectrum: Spectrum, frequency_hz: float) -> Comb:
    count = max(1, min(LENGTHS[-1], int(spectrum.top_hz / frequency_hz)))
    heights = spectrum.at(frequency_hz * np.arange(1, count + 1))
    return Comb(frequency_hz, tuple(heights.tolist()))


def best_comb(spectrum: Spectrum, frequencies_hz: Floats) -> Comb | None:
    """The strongest comb on any of these fundamentals."""
    if not len(frequencies_hz):
        return None
    harmonics = np.arange(1, LENGTHS[-1] + 1)
    surprise = _surprise(spectrum.at(np.outer(harmonics, frequencies_hz)))
    # The low harmonics of an impact are its strongest, so they choose between near ties.
    strength = (surprise / np.sqrt(harmonics)[:, None]).sum(axis=0)
    return comb_at(spectrum, float(frequencies_hz[strength.argmax()]))


def refined_hz(spectrum: Spectrum, comb: Comb) -> float:
    """The fundamental that fits the peaks of the comb's lines best."""
    total = weights = 0.0
    for harmonic, height in enumerate(comb.heights, 1):
        if height >= LINE:
            found_hz, _ = spectrum.peak_near(harmonic * comb.frequency_hz, spectrum.step_hz)
            weight = harmonic**2 * min(height, 100.0)  # beyond 20 dB, speed wander sets the error
            total, weights = total + weight * found_hz / harmonic, weights + weight
    return total / weights if weights else comb.frequency_hz


def towers(spectrum: Spectrum, frequency_hz: float, n: int) -> bool:
    """Whether every nth line of a comb stands 7 dB over those halfway between.

    It does if there are n impacts in each period, however unequal the load makes them.
    """
    halfway = n // 2 / n
    for harmonic in (1, 2):
        own_hz = frequency_hz * (harmonic + np.array([0.0, 1.0]))
        between = spectrum.at(frequency_hz * (harmonic + np.array([halfway, 1 - halfway])))
        own = spectrum.at(own_hz[own_hz < spectrum.top_hz])
        if len(own) and np.log1p(own).mean() - np.log1p(between.max()) <= math.log(_TOWERING):
            return False
    return True


def divisor(spectrum: Spectrum, frequency_hz: float) -> int:
    """The n for which this comb is just every nth line of a denser one; 1 if it stands alone.

    One knock in each turn of the shaft or the cage has harmonics at, or near, every fault rate.
    """
    own = spectrum.at(frequency_hz * np.array([1.0, 2.0]))
    # Three neighbours in four must reach within 10 dB of it; sidebands fall away faster.
    bar = max(LINE / 2, float(own.max()) / 10)
    found = 1
    for n in range(2, min(_DENSEST, int(frequency_hz / (4 * spectrum.resolution_hz))) + 1):
        members = np.array([k for k in range(1, max(2 * n, 8)) if k % n])
        members_hz = members * frequency_hz / n
        heights = spectrum.at(members_hz[members_hz < spectrum.top_hz])
        filled = np.count_nonzero(heights >= bar) >= 0.75 * len(heights) > 0
        if filled and not towers(spectrum, frequency_hz, n):
            found = n
    return found
