"""Overall indicators, gathered a stretch at a time so that a long recording needs no more room."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shinbo_cli.dsp.signal import Floats, fast_length, hann

VELOCITY_BAND_HZ = (10.0, 1000.0)
_G = 9806.65  # mm/s²
_LENGTHS_MM = {"m": 1e3, "cm": 10.0, "mm": 1.0, "um": 1e-3, "in": 25.4, "ft": 304.8}

# Each unit's size in millimetres and seconds, and how often to integrate it to reach velocity.
_UNITS = {
    "g": (_G, 1),
    "gs": (_G, 1),
    "mg": (_G / 1000, 1),
    "ips": (25.4, 0),
    **{f"{name}/s2": (size, 1) for name, size in _LENGTHS_MM.items()},
    **{f"{name}/s": (size, 0) for name, size in _LENGTHS_MM.items()},
}


@dataclass(frozen=True)
class Indicators:
    """Of the mean-free signal, in its unit. Kurtosis is 3 for Gaussian noise."""

    rms: float | None = None
    peak: float | None = None
    crest_factor: float | None = None
    kurtosis: float | None = None
    velocity_rms_mm_s: float | None = None


def parse_unit(unit: str | None) -> tuple[float, int] | None:
    """Look up a unit of acceleration or velocity, however it is spelt."""
    text = re.sub(r"[\s^*·.'()\[\]]", "", (unit or "").casefold())
    text = text.replace("²", "2").replace("μ", "u").replace("sec", "s").replace("/s/s", "/s2")
    return _UNITS.get(re.sub(r"(?<=\w)s-([12])$", r"/s\1", text).removesuffix("1"))


def _velocity_rms_mm_s(signal: Floats, fs_hz: float, unit: str | None) -> float | None:
    """Integrate in the frequency domain, over Hann frames of about a second."""
    known = parse_unit(unit)
    low_hz, high_hz = VELOCITY_BAND_HZ
    # Fewer than two periods of the lowest frequency, or no room for the highest, would understate.
    if known is None or fs_hz < 2 * high_hz or len(signal) < 2 * fs_hz / low_hz:
        return None
    size, integrations = known
    length = fast_length(min(len(signal), round(fs_hz)))
    starts = np.linspace(0, len(signal) - length, -(-3 * (len(signal) - length) // length) + 1)
    taper = hann(length)
    frequencies_hz = np.fft.rfftfreq(length, 1 / fs_hz)
    band = (frequencies_hz >= low_hz) & (frequencies_hz <= high_hz)
    power = np.mean(
        [
            np.abs(np.fft.rfft(signal[at : at + length] * taper)[band]) ** 2
            for at in starts.astype(int)
        ],
        axis=0,
    )
    power /= (2 * np.pi * frequencies_hz[band]) ** (2 * integrations)
    return size * float(np.sqrt(2 * power.sum() / (length * (taper @ taper))))


def indicators(samples: Floats, fs_hz: float, unit: str | None = None) -> Indicators:
    """The indicators of one finite stretch."""
    centred = samples - samples.mean()
    peak = float(np.abs(centred).max())
    if samples.min() == samples.max():
        return Indicators(0.0, 0.0)
    signal = centred / peak  # so that fourth powers neither overflow nor vanish
    square = np.square(signal)
    variance = float(square.mean())
    velocity = _velocity_rms_mm_s(signal, fs_hz, unit)
    return Indicators(
        rms=peak * variance**0.5,
        peak=peak,
        crest_factor=variance**-0.5,
        kurtosis=float(np.square(square).mean()) / variance**2,
        velocity_rms_mm_s=None if velocity is None else peak * velocity,
    )


def pooled(parts: Sequence[Indicators]) -> Indicators:
    """The indicators of a whole recording from those of its equally long stretches."""
    peak = max((part.peak or 0.0 for part in parts), default=0.0)
    if not peak:
        return parts[0] if parts else Indicators()
    variances = np.array([(part.rms or 0.0) / peak for part in parts]) ** 2
    variance = float(variances.mean())
    fourth = float(np.mean([part.kurtosis or 0.0 for part in parts] * variances**2))
    velocities = [part.velocity_rms_mm_s for part in parts if part.velocity_rms_mm_s is not None]
    velocity = peak * float(np.sqrt(np.sum((np.array(velocities) / peak) ** 2) / len(parts)))
    return Indicators(
        rms=peak * variance**0.5,
        peak=peak,
        crest_factor=variance**-0.5,
        kurtosis=fourth / variance**2,
        velocity_rms_mm_s=velocity if velocities else None,
    )
