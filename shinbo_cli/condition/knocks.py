"""One sharp knock in each turn of a shaft, as a damaged tooth or a loose part gives.

The envelope of a band is cut into turns, which are laid on top of each other: synchronous
averaging (McFadden, 1986), but of the envelope and by a quantile. What is left is at the same
angle in most turns, which a bearing's impacts, another shaft's and random blows are not.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shinbo_cli.condition.excerpt import Excerpt
from shinbo_cli.dsp.signal import Band, Floats, fast_length, padded_length, quantile

_FEWEST_TURNS = 5
_MOST_TURNS = 32  # over which a speed that wavers by 0.1% keeps a knock at its angle
_ANGLES = 64
_FEWEST_ORDERS = 12  # in a band; with fewer it cannot tell a knock from a swell
_MISSING = 1 / 3  # of the turns may lack the knock
_LEAST_HEIGHT = 5.0  # times the envelope's median power; sound gears and couplings tick below it
# A knock is over within an eighth of a turn, and three times as high as anything else in the turn.
# The swell of an eccentric gear and the impacts of a race in the loaded zone are broader.
_WIDTH, _DOMINANCE = _ANGLES // 8, 3.0
_CHANCE_BITS = 30  # noise passes for a knock once in 2³⁰ tries, and a recording makes about 2¹⁴


@dataclass(frozen=True, kw_only=True)
class Knock:
    rate_hz: float
    height: float
    """Its power over the median power of its band."""
    rms: float
    """Over the whole turn, in the samples' unit."""
    at_mesh: bool
    """Whether it shows as sidebands around a mesh."""


def _without_tones(band: np.ndarray, bins_per_order: int) -> np.ndarray:
    """Cut down the few lines that tower over the row of lines that a knock makes."""
    sizes = np.abs(band)
    orders = sizes[: len(sizes) // bins_per_order * bins_per_order].reshape(-1, bins_per_order)
    most = 1.5 * quantile(orders.max(axis=1), 0.5)
    return band * np.minimum(1, most / np.maximum(sizes, 1e-30))


def _cells(power: Floats, turns: float, count: int) -> Floats:
    """The mean power around each of `count` angles, of an envelope that lasts `turns`."""
    totals = np.concatenate([[0.0], np.cumsum(power, dtype=np.float64)])
    step = len(power) / (turns * _ANGLES)
    edges = np.interp(step * np.arange(count + 2), np.arange(len(totals)), totals)
    return (edges[2:] - edges[:-2]) / (2 * step)


def _best_rate(heights: Floats, doubt: float) -> float:
    """The rate, over the expected one, whose first 16 harmonics are strongest."""
    length = padded_length(4 * len(heights))
    compressed = np.log1p(heights)  # so that a few random blows do not decide
    power = np.square(np.abs(np.fft.rfft(compressed - compressed.mean(), length)))
    rates = 1 + np.linspace(-doubt, doubt, 3 + int(2 * doubt * len(heights)))
    bins = np.rint(np.outer(rates, np.arange(1, 17)) * length / _ANGLES).astype(int)
    return float(rates[power[bins].sum(axis=1).argmax()])


def _envelope_power(band: np.ndarray) -> Floats:
    """Its mean is the mean square of the band's signal."""
    return 2 * np.square(np.abs(np.fft.ifft(band, padded_length(2 * len(band)), norm="forward")))


def _by_turn(power: Floats, turns: float) -> Floats:
    """Whole turns × angles."""
    return _cells(power, turns, int(turns) * _ANGLES).reshape(-1, _ANGLES)


def _knock_in(band: np.ndarray, turns: float, doubt: float) -> tuple[float, float, float] | None:
    """The rate over the expected one, the height and the mean power of a knock in this band."""
    power = _envelope_power(_without_tones(band, round(turns)))
    cells = _cells(power, turns, int(turns * _ANGLES) - 2)
    usual = quantile(cells, 0.5)
    if usual <= 0 or quantile(cells, 1 - (1 - _MISSING) / _ANGLES) < _LEAST_HEIGHT * usual:
        return None
    rate = _best_rate(cells / usual, doubt)
    by_turn = np.sort(_by_turn(power, turns * rate), axis=0)
    missing = int(_MISSING * (len(by_turn) - 1))
    shift = _WIDTH - by_turn[missing].argmax()
    profile = np.roll(by_turn[missing], shift)
    height = float(profile[_WIDTH] / usual)
    # Noise exceeds h times its median with a chance of at most 2⁻ʰ, and there are fewer than 2ⁿ
    # ways to choose among n turns.
    certain = (len(by_turn) - missing) * height - len(by_turn) >= _CHANCE_BITS
    excess = profile - quantile(profile, 0.5)
    alone = excess[_WIDTH] >= _DOMINANCE * excess[2 * _WIDTH + 1 :].max()
    if height < _LEAST_HEIGHT or not certain or not alone:
        return None
    # Cutting down the tones also shaved the knock, so its size comes from the band as it was.
    whole = np.roll(np.median(_by_turn(_envelope_power(band), turns * rate), axis=0), shift)
    added = np.abs(whole - np.median(whole))[: 2 * _WIDTH + 1]
    return rate, height, float(added.sum()) / _ANGLES


def _octaves(low_hz: float, top_hz: float) -> list[Band]:
    count = int(np.log2(top_hz / low_hz)) if top_hz > low_hz else 0
    return [(top_hz / 2 ** (n + 1), top_hz / 2**n) for n in range(count)]


def knocks(
    excerpt: Excerpt, shaft_hz: float, meshes_hz: Sequence[float], doubt: float
) -> list[Knock]:
    """The knock in each band that shows one, at a rate within the share `doubt` of the shaft's."""
    length = fast_length(min(len(excerpt.signal), int(_MOST_TURNS * excerpt.fs_hz / shaft_hz) + 1))
    step_hz = excerpt.fs_hz / length
    turns = shaft_hz / step_hz
    if turns < _FEWEST_TURNS:
        return []
    transform = np.fft.rfft(excerpt.signal[:length], norm="forward")
    at_meshes = [((n - 0.5) * hz, (n + 0.5) * hz) for hz in meshes_hz for n in (1, 2, 3)]
    found = []
    for low_hz, high_hz in at_meshes + _octaves(_FEWEST_ORDERS * shaft_hz, excerpt.fs_hz / 2):
        band = transform[int(low_hz / step_hz) : int(high_hz / step_hz) + 1]
        if len(band) >= _FEWEST_ORDERS * turns and (knock := _knock_in(band, turns, doubt)):
            rate, height, power = knock
            rms, at_mesh = excerpt.scale * power**0.5, (low_hz, high_hz) in at_meshes
            found.append(Knock(rate_hz=rate * shaft_hz, height=height, rms=rms, at_mesh=at_mesh))
    return found
