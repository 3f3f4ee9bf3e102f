"""The ordinary spectra of velocity and acceleration, with the lines that the machine explains."""

from dataclasses import dataclass

import numpy as np

from shinbo_cli.dsp.signal import Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class AmplitudeSpectrum:
    """Hann-windowed, in bins `step_hz` apart from 0 Hz."""

    rms: Floats
    """A sine on a bin reads its RMS there."""
    step_hz: float
    unit: str | None

    @property
    def frequencies_hz(self) -> Floats:
        return np.arange(len(self.rms)) * self.step_hz

    def band_rms(self, low_hz: float, high_hz: float) -> float:
        """The RMS of all that lies between two frequencies."""
        band = self.rms[
            max(0, int(np.ceil(low_hz / self.step_hz))) : int(high_hz / self.step_hz) + 1
        ]
        return float(np.sqrt(band @ band / 1.5))  # Hann's noise bandwidth is 1.5 bins


@dataclass(frozen=True, kw_only=True)
class LabelledLine:
    """A line that stands over the floor, at a rate that the description explains."""

    label: str
    """Such as "1×", "2× output", "mesh", "2× mesh", "vane pass" or "2× line"."""
    kind: str
    """"shaft", "mesh", "vane", "belt" or "electrical"."""
    shaft: str | None
    harmonic: int
    frequency_hz: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Spectra:
    acceleration: AmplitudeSpectrum
    """In g up to half the sample rate; the samples' own spectrum if their unit is not physical."""
    velocity: AmplitudeSpectrum | None
    """In mm/s. None without a unit of acceleration or velocity."""
    shaft_hz: float | None
    """The first shaft's rate in these spectra."""
    lines: tuple[LabelledLine, ...]
    """By rising frequency."""
