"""Impacts that come in short bursts, and so leave humps in the spectrum instead of lines.

A damaged ball strikes the races only while its wandering spin axis brings the damage round. Each
burst keeps the ball's rate but not the phase of the last, so the bursts are judged one by one.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shinbo_cli.diagnosis.comb import LINE
from shinbo_cli.dsp.signal import Floats, fast_length, hann

HUMP = 1.25
"""The power over its flanks from which a harmonic counts as a hump: 1 dB."""

_BLOCK_PERIODS = 10  # the fewest that keep a harmonic apart from its flanks
_FLANK = 0.3  # of the fundamental, on each side of a harmonic
_HARMONIC_WEIGHTS = (1.0, 0.8, 0.4)
_FEWEST_BLOCKS = 20  # for their mean to be near normal
_STEP = 0.01  # of the frequency
_LINE_FLOOR_CELLS = 32


@dataclass(frozen=True)
class Smear:
    frequency_hz: float
    heights: tuple[float, ...]
    """The mean power at each harmonic over that of its flanks."""
    t_values: tuple[float, ...]
    """Student's t of each harmonic's lead over its flanks, across the blocks."""
    rarity: float
    """-log10 of the chance of such a lead at one frequency named beforehand."""

    def has_two_humps(self) -> bool:
        return min(self.t_values[:2]) >= 2 and sorted(self.heights)[-2] >= HUMP


def without_lines(envelope: Floats) -> Floats:
    """Lower narrow lines to the level around them; humps are wider and stay."""
    length = fast_length(len(envelope))
    if length < 4 * _LINE_FLOOR_CELLS:
        return envelope
    transform = np.fft.rfft(envelope[:length] - envelope[:length].mean())
    power = np.square(np.abs(transform))
    step = _LINE_FLOOR_CELLS // 2
    medians = np.sort(sliding_window_view(power, _LINE_FLOOR_CELLS)[::step], axis=1)[:, step]
    floor = np.interp(np.arange(len(power)), step * np.arange(1, len(medians) + 1), medians)
    floor /= np.log(2)
    lines = power > LINE * floor
    transform[lines] *= np.sqrt(floor[lines] / power[lines])
    return np.fft.irfft(transform, length)


def _t(values: Floats) -> Floats:
    return values.mean(axis=0) * np.sqrt(len(values)) / (values.std(axis=0, ddof=1) + 1e-300)


def _rarity(t: float, freedom: int) -> float:
    """-log10 of Student's upper tail, by Wallace's normal approximation."""
    z = math.sqrt(freedom * math.log1p(t * t / freedom)) * (8 * freedom + 1) / (8 * freedom + 3)
    return -math.log10(max(math.erfc(z / math.sqrt(2)) / 2, 1e-300)) if t > 0 else 0.0


def find_smear(envelope: Floats, rate_hz: float, low_hz: float, high_hz: float) -> Smear | None:
    """The strongest row of humps, in an envelope without lines, between the two fundamentals.

    The evidence is how steadily the blocks favour it, so a few knocks that happen to be one
    period apart count for little.
    """
    length = round(_BLOCK_PERIODS * rate_hz / high_hz)
    too_fast = (len(_HARMONIC_WEIGHTS) + _FLANK) * high_hz * (1 + _STEP) >= rate_hz / 2
    if too_fast or len(envelope) < (_FEWEST_BLOCKS + 2) * length / 2:
        return None
    blocks = sliding_window_view(envelope, length)[:: length // 2]
    blocks = (blocks - blocks.mean(axis=1, keepdims=True)) * hann(length)
    # One step beyond each end shows whether the best is only the slope of something outside.
    tried_hz = low_hz * (1 + _STEP) ** np.arange(-1, math.log(high_hz / low_hz) / _STEP + 1)
    harmonics = np.arange(1, len(_HARMONIC_WEIGHTS) + 1)

    def at(offset: float) -> Floats:
        """Blocks × frequencies tried × harmonics."""
        turn = np.exp(2j * np.pi * np.outer(tried_hz, harmonics + offset).ravel() / rate_hz)
        waves = np.cumprod(np.broadcast_to(turn, (length, len(turn))), axis=0)
        transform = (blocks @ waves.view(np.float64)).view(np.complex128)
        return np.abs(transform).reshape(len(blocks), len(tried_hz), -1)

    centre, below, above = at(0), at(-_FLANK), at(_FLANK)
    lead = centre - (below + above) / 2
    lead /= np.sqrt(np.mean(centre**2 + below**2 + above**2, axis=(0, 1))) + 1e-300
    best = int((lead.mean(axis=0) @ _HARMONIC_WEIGHTS).argmax())
    if best in (0, len(tried_hz) - 1):
        return None
    flanks = np.sqrt(np.mean(below[:, best] ** 2, axis=0) * np.mean(above[:, best] ** 2, axis=0))
    return Smear(
        frequency_hz=float(tried_hz[best]),
        heights=tuple((np.mean(centre[:, best] ** 2, axis=0) / (flanks + 1e-300)).tolist()),
        t_values=tuple(_t(lead[:, best]).tolist()),
        rarity=_rarity(float(_t(lead[:, best] @ _HARMONIC_WEIGHTS)), len(blocks) - 1),
    )
