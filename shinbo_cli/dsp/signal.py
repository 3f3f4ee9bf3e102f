"""The one check that an array is a signal."""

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


def fast_length(most: int) -> int:
    """The largest length up to `most` with no prime factor above 7, at which FFTs are quick."""
    lengths = [1]
    for prime in (7, 5, 3):
        lengths = [n * prime**k for n in lengths for k in range(20) if n * prime**k <= most]
    return max(n << ((most // n).bit_length() - 1) for n in lengths)
