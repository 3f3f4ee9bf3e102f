"""Filling the gaps in a signal so that they cannot be told from the rest of it.

A flat, straight or mirrored filling is a click or a lull in some band, so that gaps at a steady
rate would pass for impacts.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from shinbo_cli.dsp.defects import runs
from shinbo_cli.dsp.signal import Floats, padded_length

MANY_GAPS = 8
"""Fewer make no rhythm, and need neither the search for tones nor a noise floor."""

# Of the autoregressive model: the highest for which enough unbroken windows are left.
_ORDERS = (64, 32, 16, 8)
_WINDOWS_A_COEFFICIENT = 16
_MOST_WINDOWS = 16_384
_RIDGE = 1e-12  # keeps the equations solvable for a pure tone
_SPREAD_SAMPLES = 512
_MEDIAN_OF_NORMAL = 0.6745  # of the absolute values, in standard deviations
_NOISE_FLOOR = 0.1  # of the model's residual: 20 dB under the spectrum's geometric mean
_TONE_ROUNDS = 16
_TONE_OVER_FLOOR = 5.0  # noise exceeds this many times its median in one bin of 30 million
_FLOOR_BINS = 256


def intact_share(missing: NDArray[np.bool_]) -> float:
    """The share of the samples that lie in runs long enough to show the signal's spectrum."""
    lengths = np.diff(runs(~missing)).ravel()
    return float(lengths[lengths > _ORDERS[-1]].sum() / len(missing))


def _tones(signal: Floats, missing: NDArray[np.bool_]) -> Floats:
    """The steady tones of a mean-free signal, carried on through its gaps.

    Regular gaps give each tone sidebands. The threshold halves in each round, so the strong tones
    are filled in, and their sidebands gone, before these could be taken for tones themselves.
    """
    length = padded_length(len(signal))
    filled, unknown = (
        np.zeros(length),
        np.pad(missing, (0, length - len(signal)), constant_values=True),
    )
    filled[~unknown] = signal[~missing]
    width = min(_FLOOR_BINS, length // 2)
    for round_number in range(1, _TONE_ROUNDS + 1):
        spectrum = np.fft.rfft(filled)
        size = np.abs(spectrum)
        medians = np.median(size[: len(size) // width * width].reshape(-1, width), axis=1)
        floor = np.interp(np.arange(len(size)) / width - 0.5, np.arange(len(medians)), medians)
        threshold = np.maximum(size.max() / 2**round_number, _TONE_OVER_FLOOR * floor)
        tones = np.fft.irfft(spectrum * (size > threshold), length)
        filled[unknown] = tones[unknown]
    return tones[: len(signal)]


def _whole_windows(missing: NDArray[np.bool_], length: int) -> NDArray[np.intp]:
    """Where each run of this many samples with none missing begins."""
    count = np.concatenate([[0], np.cumsum(missing)])
    return np.flatnonzero(count[length:] == count[:-length])


def _prediction_error_filter(windows: Floats) -> Floats:
    """By least squares, predicting the last sample of each window from the others."""
    products = windows.T @ windows
    past = products[:-1, :-1] + _RIDGE * products[-1, -1] * np.eye(len(products) - 1)
    return np.append(1.0, -np.linalg.lstsq(past, products[:-1, -1])[0][::-1])


def _whitening_filter(signal: Floats, missing: NDArray[np.bool_]) -> Floats:
    """That of an autoregressive model of the signal's background, fitted between the gaps."""
    for order in _ORDERS:
        starts = _whole_windows(missing, order + 1)
        if len(starts) >= _WINDOWS_A_COEFFICIENT * order:
            break
    else:
        return np.ones(1)
    starts = starts[:: 1 + len(starts) // _MOST_WINDOWS]
    windows = sliding_window_view(signal, order + 1)[starts]
    # Loud windows count less in a second fit, or each gap would ring as the impacts do.
    residual = np.convolve(signal, _prediction_error_filter(windows))
    energy = np.square(sliding_window_view(residual, order + 1)[starts]).sum(axis=1)
    usual = np.median(energy) or 1.0
    return _prediction_error_filter(windows * (usual / np.maximum(energy, usual))[:, None])


def _local_spread(residual: Floats, known: NDArray[np.intp]) -> Floats:
    """The standard deviation around each sample, by medians, which impacts do not raise."""
    if not len(known):
        return np.zeros(len(residual))
    length = min(len(known), _SPREAD_SAMPLES)
    blocks = known[: len(known) // length * length].reshape(-1, length)
    spread = np.median(np.abs(residual[blocks]), axis=1) / _MEDIAN_OF_NORMAL
    return np.interp(np.arange(len(residual)), blocks[:, length // 2], spread)


def _filled_with_noise(samples: Floats, missing: NDArray[np.bool_]) -> Floats:
    """Fill the gaps with noise of the signal's own spectrum that joins both sides smoothly.

    With A the whitening filter and w white noise of the residual's size, the missing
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


def bridged(samples: Floats, missing: NDArray[np.bool_]) -> Floats:
    """A copy in which the signal's tones and its noise go on through the gaps."""
    if len(runs(missing)) < MANY_GAPS:
        return _filled_with_noise(samples, missing)
    tones = _tones(samples - samples[~missing].mean(), missing)
    return np.where(missing, tones + _filled_with_noise(samples - tones, missing), samples)


def with_noise_floor(samples: Floats) -> Floats:
    """Add white noise that covers the spectrum's deepest valleys, such as a filter's stop band.

    The model cannot follow those, so that there the filling of many gaps would still show.
    """
    centred = (samples - samples.mean()) / (size := float(np.ptp(samples)) or 1.0)
    whitening = _whitening_filter(centred, np.zeros(len(samples), np.bool_))
    residual = size * np.median(np.abs(np.convolve(centred, whitening))) / _MEDIAN_OF_NORMAL
    return samples + _NOISE_FLOOR * residual * np.random.default_rng(1).standard_normal(
        len(samples)
    )
