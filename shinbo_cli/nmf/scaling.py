"""Bring X into the range of float32 and choose the floor that keeps the divergence defined."""

from dataclasses import dataclass

import numpy as np

FLOOR = 1e-6
MAX_RANGE = 1e12
LEVEL_FRAMES = 512


@dataclass(frozen=True)
class Scaling:
    """The fit sees gain · X + floor, with one gain and one floor for each row."""

    gain: np.ndarray
    floor: np.ndarray


def spread_evenly(n: int, count: int) -> np.ndarray:
    """`count` of n indices, one from each of as many equal spans.

    The place within a span is random, since a fixed stride could lock on to a periodic signal and
    miss every one of its pulses.
    """
    if n <= count:
        return np.arange(n)
    edges = np.arange(count + 1) * n // count
    return np.random.default_rng(0).integers(edges[:-1], edges[1:])


def choose_scaling(X: np.ndarray, peaks: np.ndarray) -> Scaling:
    sample = np.sort(X[:, spread_evenly(X.shape[1], LEVEL_FRAMES)], axis=1)
    zeros = (sample == 0).sum(axis=1)
    middle = np.minimum((zeros + sample.shape[1]) // 2, sample.shape[1] - 1)
    level = sample[np.arange(len(X)), middle].astype(np.float64)
    level = np.maximum(np.where(level > 0, level, peaks), peaks / MAX_RANGE)
    level[level == 0] = level[level > 0].min()
    return Scaling(1 / level, np.full(len(X), FLOOR))
