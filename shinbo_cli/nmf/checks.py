"""Refuse a matrix that cannot be factorized, with the reason."""

import math
from typing import Any

import numpy as np

from shinbo_cli.errors import InputError

# H is returned in float64 and in the units of X, and a component may overshoot the peak.
MAX_VALUE = 1e280


def checked_matrix(data: Any, rank: int) -> np.ndarray:
    """The data as native float32 or float64, copied only if it is neither."""
    if type(data) is not np.ndarray and np.ma.is_masked(data):
        raise InputError("X has masked entries, which cannot be left out; fill them first")
    try:
        X = np.asarray(data)
    except (TypeError, ValueError) as cause:
        raise InputError(f"X is not a matrix of numbers: {cause}") from None
    if X.dtype.kind == "c":
        raise InputError("X is complex; pass the power, abs(X) ** 2")
    if X.dtype.kind not in "biuf":
        raise InputError(f"X must be a dense array of real numbers, not of {X.dtype}")
    if X.ndim != 2 or X.size == 0:
        raise InputError(f"X must be a matrix of frequencies by frames, not of shape {X.shape}")
    if rank > min(X.shape):
        m, n = X.shape
        raise InputError(f"rank {rank} is too high for a {m} × {n} matrix; use at most {min(m, n)}")
    with np.errstate(over="ignore", invalid="ignore"):
        X = X.astype(np.float32 if X.dtype.char in "ef" else np.float64, copy=False)
        least, most = float(X.min()), float(X.max())
    if not (math.isfinite(least) and math.isfinite(most)):
        raise InputError("X holds NaN or infinite values; remove or replace them")
    if least < 0:
        raise InputError("X has negative entries; pass power, not decibels or a waveform")
    if most == 0:
        raise InputError("X is all zeros, so there is nothing to factorize")
    if not 1 / MAX_VALUE <= most <= MAX_VALUE:
        raise InputError(f"the largest entry of X is {most:g}; scale X to bring it nearer to 1")
    return X
