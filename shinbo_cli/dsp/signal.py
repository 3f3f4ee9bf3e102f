"""The one check that an array is a signal, and small tools for signals."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from shinbo_cli.errors import InputError

Floats = NDArray[np.floating[Any]]
Band = tuple[float, float]


def as_signal(values: ArrayLike, *, allow_gaps: bool = False) -> Floats:
    """Return the values as one row of floats; float32 stays float32."""
    signal = np.asarray(values)
    if signal.dtype.kind not in "iuf":
        raise InputError(f"the signal must hold real numbers, not {signal.dtype}")
    if signal.ndim != 1:
        raise InputError(f"the signal has shape {signal.shape}; pass one channel, as a 1-D array")
    if not (allow_gaps or np.isfinite(signal).all()):
        raise InputError("the signal holds NaN or infinite values; pass a stretch without them")
    return signal if signal.dtype == np.float32 else signal.astype(np.float64, copy=False)


def hann(length: int) -> Floats:
    """The periodic Hann window."""
    return 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(length) / length)


def faded(signal: Floats, share: float) -> Floats:
    """A copy that rises over this share of its length and falls over as much (a Tukey window)."""
    length = int(share * len(signal))
    ramp = np.sin(np.pi / 2 * (np.arange(length) + 0.5) / max(length, 1)) ** 2
    result = signal.copy()
    result[:length] *= ramp
    result[len(result) - length :] *= ramp[::-1]
    return result


def decimation(length: int, most: float) -> int:
    """The largest whole factor up to `most` that leaves enough values for a spectrum."""
    return max(1, int(min(most, length / 64)))


def decimated(signal: Floats, factor: int) -> Floats:
    """Every `factor`th value of a triangular moving average along the last axis.

    Unlike a sharper filter, it keeps a power positive.
    """
    if factor == 1:
        return signal
    count = signal.shape[-1] // factor
    blocks = signal[..., : count * factor].reshape(*signal.shape[:-1], count, factor)
    return decimated_phases(blocks)


def decimated_phases(blocks: Floats) -> Floats:
    """The same for a signal that is already cut into blocks, which lie along the last axis."""
    factor = blocks.shape[-1]
    if factor == 1:
        return blocks[..., 0]
    rising = (np.arange(factor) / factor**2).astype(blocks.dtype)
    early, late = blocks @ rising, blocks @ (1 / factor - rising)
    return late + np.concatenate([early[..., :1], early[..., :-1]], axis=-1)


def quantile(values: Floats, share: float) -> float:
    """The value that this share of the values lie below."""
    rank = int(share * (len(values) - 1))
    return float(np.partition(values, rank)[rank])


@lru_cache(maxsize=64)
def fast_length(most: int) -> int:
    """The largest length up to `most` with no prime factor above 7, at which FFTs are quick."""
    lengths = [1]
    for prime in (7, 5, 3):
        lengths = [n * prime**k for n in lengths for k in range(20) if n * prime**k <= most]
    return max(n << ((most // n).bit_length() - 1) for n in lengths)


@lru_cache(maxsize=64)
def padded_length(least: int) -> int:
    """The smallest even length from `least` up with no prime factor above 7."""
    lengths = [2]
    for prime in (7, 5, 3):
        lengths = [n * prime**k for n in lengths for k in range(20) if n * prime**k < 2 * least + 2]
    return min(n << (-(-least // n) - 1).bit_length() for n in lengths)


def block_medians(values: Floats, block: int) -> Floats:
    """The upper median of each block along the last axis; a short last block is mirrored full."""
    ends = [(0, 0)] * (values.ndim - 1) + [(0, -values.shape[-1] % block)]
    blocks = np.pad(values, ends, "symmetric").reshape(*values.shape[:-1], -1, block)
    return np.sort(blocks)[..., block // 2]
