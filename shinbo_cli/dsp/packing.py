"""A signal kept in a few bits a sample, by transform coding.

Each Fourier coefficient is rounded to a fraction of the noise floor around it, so tones and quiet
bands keep their precision however loud the rest is. See Zelinski and Noll, "Adaptive transform
coding of speech signals", 1977.
"""

import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from shinbo_cli.dsp.signal import Floats, block_medians, padded_length

# Steps, in standard deviations of the noise floor. Rounding adds a twelfth of the step's square.
FINE = 0.125
"""Rounding noise 29 dB under the floor, in about 5 bits a sample."""
COARSE = 0.7
"""14 dB under it, which costs a line 0.2 dB, in about 2.6 bits a sample."""

_BLOCK = 128  # coefficients that share a step; their median gives the floor within 0.6 dB
_MOST_REFINED = 32  # between knocks a computed signal may be silent, which would take endless bits
_STEPS_PER_OCTAVE = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class PackedSignal:
    n_samples: int
    rms: float
    """Of the mean-free samples, in their unit."""
    log_steps: NDArray[np.int8]
    """The rounding step of each block of coefficients, in quarter octaves."""
    data: ArrayLike
    """Bytes. The rounded coefficients: zigzag-coded, split into byte planes and deflated."""

    def normalized(self) -> Floats:
        """The samples with mean 0 and RMS 1, as float32."""
        length = padded_length(self.n_samples)
        planes = np.frombuffer(zlib.decompress(np.asarray(self.data).data), np.uint8).reshape(
            -1, length + 2
        )
        zigzag = planes[0].astype(np.int32)
        for number, plane in enumerate(planes[1:], 1):
            zigzag |= plane.astype(np.int32) << (8 * number)
        values = ((zigzag >> 1) ^ -(zigzag & 1)).astype(np.float32)
        values *= _steps(self.log_steps, len(values))
        return np.fft.irfft(values.view(np.complex64), length, norm="ortho")[: self.n_samples]

    def samples(self) -> Floats:
        """The mean-free samples, in their unit."""
        return self.rms * self.normalized().astype(np.float64)


def _steps(log_steps: NDArray[np.int8], count: int) -> Floats:
    """The step of each real and imaginary part."""
    return np.repeat(np.exp2(log_steps / np.float32(_STEPS_PER_OCTAVE)), 2 * _BLOCK)[:count]


def pack(signal: Floats, rms: float, quiet_power: Floats, step: float) -> PackedSignal:
    """Pack a float32 signal of mean 0 and RMS 1.

    `quiet_power` is its power spectrum between knocks, from 0 Hz to half the rate, where white
    noise of RMS 1 has 1. Knocks raise the floor of the whole transform, and a step set by them
    would drown what lies between them.
    """
    transform = np.fft.rfft(signal, padded_length(len(signal)), norm="ortho")
    floor = block_medians(np.abs(transform), _BLOCK) / np.sqrt(np.log(2))
    centres = (np.arange(len(floor)) + 0.5) * _BLOCK / len(transform)
    quiet = np.sqrt(np.interp(centres, np.linspace(0, 1, len(quiet_power)), quiet_power))
    deviation = np.clip(quiet, floor / _MOST_REFINED, floor) / np.sqrt(2)  # of one real part
    # No coefficient exceeds the root of the length, so this bound keeps them within 31 bits.
    smallest = np.sqrt(len(signal)) / 2**29
    octaves = np.log2(np.maximum(step * deviation, smallest))
    log_steps = np.rint(_STEPS_PER_OCTAVE * octaves).astype(np.int8)
    values = transform.view(np.float32)
    whole = np.rint(values / _steps(log_steps, len(values))).astype(np.int32)
    zigzag = ((whole << 1) ^ (whole >> 31)).astype("<u4")
    planes = (
        zigzag.view(np.uint8).reshape(-1, 4).T[: (int(zigzag.max()).bit_length() + 7) // 8 or 1]
    )
    deflater = zlib.compressobj(strategy=zlib.Z_RLE)
    data = b"".join([*(deflater.compress(plane.tobytes()) for plane in planes), deflater.flush()])
    return PackedSignal(
        n_samples=len(signal), rms=rms, log_steps=log_steps, data=np.frombuffer(data, np.uint8)
    )
