"""Choose a sample of a record's frames."""

import numpy as np


def spread_evenly(n: int, count: int) -> np.ndarray:
    """`count` of n indices, one from each of as many equal spans.

    The place within a span is random, since a fixed stride could lock on to a periodic signal and
    miss every one of its pulses.
    """
    if n <= count:
        return np.arange(n)
    edges = np.arange(count + 1) * n // count
    return np.random.default_rng(0).integers(edges[:-1], edges[1:])
