"""What can be wrong with the samples themselves: clipping, dropouts, spikes, a dead sensor."""

import numpy as np
from numpy.typing import NDArray

from shinbo_cli.dsp.signal import Floats, quantile

# A live signal that moves by several steps a sample does not repeat one value this often.
_DROPOUT_SAMPLES = 16
# A converter's last bit or two flicker even with nothing connected.
_DEAD_LEVELS = 4
_SPIKE = 30.0  # times the size that all but one sample in a thousand stay under


def _runs(holds: NDArray[np.bool_]) -> NDArray[np.intp]:
    """n × 2: the start and stop of each run of True."""
    return np.flatnonzero(np.diff(holds, prepend=False, append=False)).reshape(-1, 2)


def is_dead(samples: Floats) -> bool:
    """Whether the samples take only a handful of values."""
    return all(len(np.unique(part)) <= _DEAD_LEVELS for part in (samples[:1000], samples))


def clipped_count(samples: Floats) -> int:
    """How many samples sit on a rail: an extreme reached more often than the values next to it."""
    count = 0
    for signed in (samples, -samples):
        rail = signed.max()
        on_rail = np.count_nonzero(signed == rail)
        if on_rail >= 5:
            below = signed[signed < rail]
            count += int(on_rail) * bool(
                len(below) and on_rail > 2 * np.count_nonzero(below == below.max())
            )
    return count


def dropouts(samples: Floats) -> list[tuple[int, int]]:
    """The start and stop of each run of one value that cuts off a live signal.

    A ring that dies away into the converter's zero is no dropout, and neither is clipping.
    """
    steps = np.abs(np.diff(samples))
    edges = _runs(steps == 0)
    runs = edges[edges[:, 1] - edges[:, 0] >= _DROPOUT_SAMPLES - 1]
    if not len(runs) or not steps.any():
        return []
    moving = steps[steps > 0]
    lively = max(0.1 * np.median(moving), 1.5 * moving.min())
    rails = (samples.min(), samples.max())
    found = []
    for start, last in runs.tolist():
        before = steps[max(0, start - _DROPOUT_SAMPLES) : start]
        at_end = start == 0 or last == len(steps)
        if at_end or (samples[start] not in rails and np.median(before) > lively):
            found.append((start, last + 1))
    return found


def spikes(samples: Floats) -> list[tuple[int, int]]:
    """The start and stop of each lone wild value, such as an instrument's code for overload.

    A real impact rings, so the samples beside its peak are large too.
    """
    size = np.abs(samples - quantile(samples, 0.5))
    wild = size > _SPIKE * (quantile(size, 0.999) or np.inf)
    return [
        (start, stop)
        for start, stop in _runs(wild).tolist()
        if size[stop : stop + 4].max(initial=0) * _SPIKE < size[start:stop].min()
    ]


def hum_share(samples: Floats, fs_hz: float) -> float:
    """The share of the first fifth of a second's power that lies at 50 Hz or at 60 Hz."""
    first = samples[: int(fs_hz / 5) + 2]
    first = (first - first.mean()) / (np.ptp(first) or 1.0)
    turns = np.outer((50, 60), np.arange(len(first)) / fs_hz)
    amplitude = np.abs((np.exp(2j * np.pi * turns) * first).mean(axis=1)).max()
    return float(2 * amplitude**2 / (np.mean(first**2) or 1.0))


def bridged(samples: Floats, gaps: list[tuple[int, int]]) -> Floats:
    """Fill each gap with the mirror images of its two sides, one fading into the other.

    Left flat, dropouts that come at a steady rate would pass for impacts.
    """
    result = samples.copy()
    next_starts = [start for start, _ in gaps[1:]] + [len(samples)]
    for (start, stop), next_start in zip(gaps, next_starts, strict=False):
        width = stop - start
        before = result[max(0, start - width - 1) : start]
        after = samples[stop : min(stop + width + 1, next_start)]
        after = after if len(after) else before[::-1]
        before = before if len(before) else after[::-1]
        if len(before):
            level = (before.mean() + after.mean()) / 2
            angle = np.pi / 2 * (np.arange(width) + 0.5) / width
            forward = np.pad(before - level, (0, width), "reflect")[-width:]
            backward = np.pad(after - level, (width, 0), "reflect")[:width]
            result[start:stop] = level + np.cos(angle) * forward + np.sin(angle) * backward
    return result
