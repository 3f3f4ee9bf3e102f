"""The shaft's speed over time, and signals resampled against its angle."""

from dataclasses import dataclass

import numpy as np

from shinbo_cli.dsp.signal import Floats, padded_length

TRACK_POINTS = 1024
"""At which the speed is taken along one stretch."""

# A straight line between samples this dense errs by under 1% at a third of the sample rate.
_OVERSAMPLING = 8


@dataclass(frozen=True, kw_only=True, eq=False)
class Speed:
    """The measured speed of the first shaft."""

    times_s: Floats
    """From the start of the file, rising."""
    track_rpm: Floats
    """At each of those times; 0 in a stop, and NaN where it could not be followed."""
    origin: str
    """What showed it, such as "the shaft's harmonics"."""

    @property
    def rpm(self) -> float:
        """The mean over the time in which the shaft was seen to turn."""
        return float(self.track_rpm[self.track_rpm > 0].mean())

    @property
    def span_rpm(self) -> tuple[float, float]:
        return float(np.nanmin(self.track_rpm)), float(np.nanmax(self.track_rpm))

    def between(self, start_s: float, stop_s: float, count: int = TRACK_POINTS) -> Floats:
        """The speed in rpm at even steps from one time to another."""
        return np.interp(np.linspace(start_s, stop_s, count), self.times_s, self.track_rpm)


def even_angles(speeds: Floats, length: int) -> Floats:
    """The positions, from 0 to `length` - 1, at which the shaft has turned by equal angles.

    `speeds` are at even steps over that length, in any unit.
    """
    fine = np.interp(np.linspace(0, 1, 4096), np.linspace(0, 1, len(speeds)), speeds)
    angle = np.concatenate([[0.0], np.cumsum(fine[1:] + fine[:-1])])
    return np.interp(np.linspace(0, angle[-1], length), angle, np.linspace(0, length - 1, 4096))


def at_mean_speed(signal: Floats, speeds: Floats) -> Floats:
    """The signal as it would be had the shaft turned steadily at the mean of these speeds.

    This is computed order tracking (Fyfe and Munck, 1997). The length and sample rate stay.
    """
    length = padded_length(len(signal))
    fine = _OVERSAMPLING * np.fft.irfft(np.fft.rfft(signal, length), _OVERSAMPLING * length)
    return sampled_at(fine, _OVERSAMPLING * even_angles(speeds, len(signal)))


def sampled_at(values: Floats, positions: Floats) -> Floats:
    """Linear interpolation of evenly spaced values, along the last axis."""
    below = np.minimum(positions.astype(np.intp), values.shape[-1] - 2)
    share = (positions - below).astype(values.dtype)
    result, rise = values.take(below, axis=-1), values.take(below + 1, axis=-1)
    rise -= result
    result += np.multiply(rise, share, out=rise)
    return result
