"""The power spectrogram."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from shinbo_cli.checks import require_positive
from shinbo_cli.dsp.framing import framing
from shinbo_cli.dsp.signal import Floats, as_signal, hann
from shinbo_cli.errors import InputError

_BLOCK_VALUES = 1 << 16  # transformed at a time, to stay in the processor's cache
_BACKGROUND_FRAMES = 2000  # give a median within a few percent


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
        stride = max(1, self.power.shape[1] // _BACKGROUND_FRAMES)
        sample = np.sort(np.ascontiguousarray(self.power[:, ::stride]), axis=1)
        median = sample[:, sample.shape[1] // 2].astype(np.float64)
        # Where the median is silence, 60 dB under the mean stands in for it.
        level = np.maximum(median, 1e-6 * sample.mean(axis=1))
        return np.maximum(level, 1e-14 * level.max() or 1.0)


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
    frames = sliding_window_view(signal, window)[:: window - overlap]
    taper = hann(window).astype(signal.dtype)
    power = np.empty((len(frames), nfft // 2 + 1), signal.dtype)
    step = max(1, _BLOCK_VALUES // nfft)
    for at in range(0, len(frames), step):
        spectra = np.fft.rfft(frames[at : at + step] * taper, nfft)
        np.square(np.abs(spectra), out=power[at : at + step])
    return Spectrogram(power.T, float(fs_hz), window, overlap, nfft)
