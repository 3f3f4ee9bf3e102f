"""The power spectrogram, whole or in part."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from shinbo_cli.checks import require_positive
from shinbo_cli.dsp.framing import framing
from shinbo_cli.dsp.sampling import spread_evenly
from shinbo_cli.dsp.signal import Floats, as_signal, hann
from shinbo_cli.errors import InputError

_BLOCK_VALUES = 1 << 16  # transformed at a time, to stay in the processor's cache
_BACKGROUND_FRAMES = 2000  # give a median within a few percent
_BINS_PER_COMPONENT = 8
_MOST_PRODUCT_TERMS = 1 << 16  # window × frequencies; beyond this an FFT is faster
# OpenBLAS keeps a product of no more multiplications than this on the calling thread. So the bits
# do not depend on its threads, and callers' own threads do not compete with them.
_ONE_THREAD_TERMS = 1 << 18


@dataclass(frozen=True, eq=False)
class Spectrogram:
    """`power` is frequency × time: |FFT|² of each Hann-windowed frame, unscaled."""

    power: Floats
    fs_hz: float
    window: int
    overlap: int
    nfft: int

    @property
    def frame_rate_hz(self) -> float:
        return self.fs_hz / (self.window - self.overlap)

    @property
    def frequencies_hz(self) -> Floats:
        return np.fft.rfftfreq(self.nfft, 1 / self.fs_hz)

    @property
    def times_s(self) -> Floats:
        """The middle of each frame."""
        return np.arange(self.power.shape[1]) / self.frame_rate_hz + self.window / 2 / self.fs_hz

    def background(self) -> Floats:
        """The median power at each frequency, which impacts and knocks hardly move. Above 0."""
        return background(self.power)


def spectrogram(
    samples: ArrayLike,
    fs_hz: float,
    *,
    window: int | None = None,
    overlap: int | None = None,
    nfft: int | None = None,
) -> Spectrogram:
    """Return the power spectrogram of one channel, with no padding of the ends.

    The defaults are 128, 100 and 512 samples from 40 kHz up, and the same durations below.
    """
    require_positive("fs_hz", fs_hz)
    window, overlap, nfft = framing(fs_hz, window, overlap, nfft)
    signal = as_signal(samples)
    if len(signal) < window:
        raise InputError(f"{len(signal)} samples do not fill a window of {window}; pass more")
    power = frame_power(signal, window, overlap, nfft)
    return Spectrogram(power, float(fs_hz), window, overlap, nfft)


def background(power: Floats) -> Floats:
    """The median power at each frequency, which impacts and knocks hardly move. Above 0."""
    stride = max(1, power.shape[1] // _BACKGROUND_FRAMES)
    sample = power[:, ::stride].copy()
    middle = sample.shape[1] // 2
    sample.partition(middle, axis=1)
    median = sample[:, middle].astype(np.float64)
    # Where the median is silence, 60 dB under the mean stands in for it.
    level = np.maximum(median, 1e-6 * sample.mean(axis=1))
    return np.maximum(level, 1e-14 * level.max() or 1.0)


def unpadded_bins(window: int, nfft: int, rank: int) -> slice:
    """As many evenly spaced frequencies as an FFT without zero padding would give.

    Padding only interpolates between them, so a sum over these stands for the sum over all. A
    short window keeps more, so that `rank` components are fitted to enough values in each frame.
    """
    step = max(1, min(nfft // window, nfft // 2 // (_BINS_PER_COMPONENT * rank)))
    return slice(step // 2, None, step)


def frame_power(
    signal: Floats,
    window: int,
    overlap: int,
    nfft: int,
    *,
    most_frames: int | None = None,
    bins: slice = slice(None),
) -> Floats:
    """`Spectrogram.power` of a finite signal, or only a part of it.

    Args:
        most_frames: Compute no more frames than this, spread over the signal by `spread_evenly`.
        bins: The frequencies to compute.
    """
    frames = sliding_window_view(signal, window)[:: window - overlap]
    if most_frames is not None and most_frames < len(frames):
        frames = frames[spread_evenly(len(frames), most_frames)]
    wanted = range(nfft // 2 + 1)[bins]
    power = np.empty((len(frames), len(wanted)), signal.dtype)
    if signal.dtype == np.float32 and window * len(wanted) <= _MOST_PRODUCT_TERMS:
        _power_by_product(frames, nfft, wanted, power)
    else:
        _power_by_fft(frames, nfft, bins, power)
    return power.T


def _power_by_fft(frames: Floats, nfft: int, bins: slice, power: Floats) -> None:
    taper = hann(frames.shape[1]).astype(frames.dtype)
    step = max(1, _BLOCK_VALUES // nfft)
    for at in range(0, len(frames), step):
        spectra = np.fft.rfft(frames[at : at + step] * taper, nfft)[:, bins]
        np.square(np.abs(spectra), out=power[at : at + step])


def _power_by_product(frames: Floats, nfft: int, bins: range, power: Floats) -> None:
    """The DFT as a matrix product, which for a short window is several times faster than an FFT.

    About its middle, a frame's even part has only cosines and its odd part only sines. That halves
    the work. The window's first sample is 0, and is left out.
    """
    window, half = frames.shape[1], frames.shape[1] // 2
    cosines, sines = _half_dft(window, nfft, bins)
    rows = _ONE_THREAD_TERMS // cosines.size
    stack = max(1, _BLOCK_VALUES // (rows * max(half, len(bins))))
    even, odd = np.zeros((2, stack * rows, half), np.float32)
    for at in range(0, len(frames), stack * rows):
        block = frames[at : at + stack * rows]
        late, early = block[:, -half:], np.ascontiguousarray(block[:, half:0:-1])
        np.add(late, early, out=even[: len(block)])
        np.subtract(late, early, out=odd[: len(block)])
        real = (even.reshape(stack, rows, half) @ cosines).reshape(-1, len(bins))[: len(block)]
        imag = (odd.reshape(stack, rows, half) @ sines).reshape(-1, len(bins))[: len(block)]
        np.add(np.square(real, out=real), np.square(imag, out=imag), out=power[at:][: len(block)])


@lru_cache(maxsize=8)
def _half_dft(window: int, nfft: int, bins: range) -> tuple[Floats, Floats]:
    """Windowed cosines and sines (samples × bins) from the middle of a frame to its end."""
    samples = np.arange(window - window // 2, window)
    offsets = samples - window / 2
    taper = hann(window)[samples] * np.where(offsets == 0, 0.5, 1)  # the middle is in both halves
    waves = taper[:, None] * np.exp(2j * np.pi / nfft * np.outer(offsets, bins))
    return waves.real.astype(np.float32), waves.imag.astype(np.float32)
