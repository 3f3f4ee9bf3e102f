"""What can be wrong with the samples themselves: clipping, gaps, spikes, a dead sensor."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from shinbo_cli.dsp.signal import Floats, quantile

# A live signal that moves by several steps a sample does not repeat one value this often.
_DROPOUT_SAMPLES = 16
# A converter's last bit or two flicker even with nothing connected.
_DEAD_LEVELS = 4
_SPIKE = 30.0  # times the size that all but one sample in a thousand stay under
_MAINS_HZ = np.array([50.0, 60.0])
_ALL_HUM = 0.95  # of the power
_BESIDE = 4  # samples on each side
# Of the model that bridges gaps: the highest for which enough unbroken windows are left.
_ORDERS = (64, 32, 16, 8)
_WINDOWS_A_COEFFICIENT = 16
_RIDGE = 1e-12  # keeps the equations solvable for a pure tone
_SPREAD_SAMPLES = 512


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


def _tone_share(samples: Floats, fs_hz: float, frequencies_hz: Floats) -> float:
    """The largest share of the power that lies at any one of these frequencies."""
    centred = (samples - samples.mean()) / (np.ptp(samples) or 1.0)
    turns = np.outer(frequencies_hz, np.arange(len(centred)) / fs_hz)
    amplitude = np.abs((np.exp(2j * np.pi * turns) * centred).mean(axis=1)).max()
    return float(2 * amplitude**2 / (np.mean(centred**2) or 1.0))


def is_hum(samples: Floats, fs_hz: float) -> bool:
    """Whether nearly all of the power lies at the mains frequency.

    A fifth of a second clears most signals cheaply. It takes a whole one to tell the mains from
    the shaft of a two-pole motor, which turns about 1% slower.
    """
    near_mains_hz = np.add.outer(_MAINS_HZ, (-0.1, 0.0, 0.1)).ravel()
    return (
        _tone_share(samples[: int(fs_hz / 5) + 2], fs_hz, _MAINS_HZ) > _ALL_HUM
        and _tone_share(samples[: int(fs_hz) + 2], fs_hz, near_mains_hz) > _ALL_HUM
    )


def over_range(samples: Floats) -> NDArray[np.bool_]:
    """Where an instrument marked a sample as beyond its range: infinite, or SCPI's ±9.9e37."""
    size = np.abs(samples)
    return np.isinf(samples) | ((size > 9.89e37) & (size < 9.905e37))


def is_loud_around(samples: Floats, marked: NDArray[np.bool_]) -> bool:
    """Whether the finite samples beside the marked ones are large, as beside a true overload."""
    known = np.isfinite(samples) & ~marked
    beside = known & (np.convolve(marked, np.ones(2 * _BESIDE + 1), "same")[: len(marked)] > 0)
    if not beside.any():
        return False
    size = np.abs(samples - np.median(samples[known]))
    return bool(size[beside].mean() > 1.2 * size[known].mean())


def intact_share(missing: NDArray[np.bool_]) -> float:
    """The share of the samples that lie in runs long enough to show the signal's spectrum."""
    lengths = np.diff(_runs(~missing)).ravel()
    return float(lengths[lengths > _ORDERS[-1]].sum() / len(missing))


def _whole_windows(missing: NDArray[np.bool_], length: int) -> NDArray[np.intp]:
    """Where each run of this many samples with none missing begins."""
    count = np.concatenate([[0], np.cumsum(missing)])
    return np.flatnonzero(count[length:] == count[:-length])


def _whitening_filter(signal: Floats, missing: NDArray[np.bool_]) -> Floats:
    """The prediction-error filter of an autoregressive model, fitted between the gaps."""
    for order in _ORDERS:
        starts = _whole_windows(missing, order + 1)
        if len(starts) >= _WINDOWS_A_COEFFICIENT * order:
            windows = sliding_window_view(signal, order + 1)[starts[:: 1 + len(starts) // 16_384]]
            products = windows.T @ windows
            past = products[:-1, :-1] + _RIDGE * products[-1, -1] * np.eye(order)
            return np.append(1.0, -np.linalg.lstsq(past, products[:-1, -1])[0][::-1])
    return np.ones(1)


def _local_spread(residual: Floats, known: NDArray[np.intp]) -> Floats:
    """The standard deviation around each sample, by medians, which impacts do not raise."""
    if not len(known):
        return np.zeros(len(residual))
    length = min(len(known), _SPREAD_SAMPLES)
    blocks = known[: len(known) // length * length].reshape(-1, length)
    spread = np.median(np.abs(residual[blocks]), axis=1) / 0.6745
    return np.interp(np.arange(len(residual)), blocks[:, length // 2], spread)


def bridged(samples: Floats, missing: NDArray[np.bool_]) -> Floats:
    """Fill the gaps with noise of the signal's own spectrum that joins both sides smoothly.

    Any simpler filling is a click or a lull in some band, so that gaps at a steady rate would pass
    for impacts. With A the whitening filter and w white noise of the residual's size, the missing
    samples x minimise |A·signal − w|², which draws them from the autoregressive model given the
    known ones. The normal equations are banded.
    """
    from scipy.linalg import solveh_banded

    known = samples[~missing]
    level, size = float(known.mean()), float(np.ptp(known)) or 1.0
    # What lies beyond the two ends is unknown too.
    unknown = np.pad(missing, _ORDERS[0], constant_values=True)
    signal = np.pad((np.where(missing, level, samples) - level) / size, _ORDERS[0])
    whitening = _whitening_filter(signal, unknown)
    order = len(whitening) - 1
    residual = np.convolve(signal, whitening)
    spread = _local_spread(residual, _whole_windows(unknown, order + 1) + order)
    noise = spread * np.random.default_rng(0).standard_normal(len(residual))

    at = np.flatnonzero(unknown)
    autocorrelation = np.append(np.correlate(whitening, whitening, "full")[order:], 0.0)
    bands = np.zeros((order + 1, len(at)), order="F")
    for offset in range(order + 1):
        lags = at[offset:] - at[: len(at) - offset]
        bands[offset, : len(lags)] = autocorrelation[np.minimum(lags, order + 1)]
    bands[0] *= 1 + _RIDGE
    wanted = np.correlate(noise - residual, whitening, "valid")[at]
    signal[at] = solveh_banded(bands, wanted, overwrite_ab=True, lower=True)
    return np.where(missing, level + size * signal[_ORDERS[0] : -_ORDERS[0]], samples)
