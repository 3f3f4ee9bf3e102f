"""Envelope spectra, and their height over the local noise floor."""

from dataclasses import dataclass, replace

import numpy as np

from shinbo_cli.dsp.signal import Floats, fast_length, hann

OVERSAMPLING = 2
"""Bins in one cell of resolution, so that a line between two cells keeps its height."""


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Power in bins `step_hz` apart, from 0 Hz."""

    power: Floats
    step_hz: float

    @property
    def frequencies_hz(self) -> Floats:
        return np.arange(len(self.power)) * self.step_hz

    @property
    def top_hz(self) -> float:
        return (len(self.power) - 1) * self.step_hz

    @property
    def resolution_hz(self) -> float:
        return OVERSAMPLING * self.step_hz


def envelope_spectrum(envelope: Floats, rate_hz: float) -> Spectrum:
    """The spectrum of the mean-free envelope, Hann-windowed. A sine of amplitude a peaks at a²."""
    length = fast_length(len(envelope))
    values = envelope[:length].astype(np.float64)
    taper = hann(length)
    transform = np.fft.rfft((values - values.mean()) * taper, OVERSAMPLING * length)
    return Spectrum(np.abs(transform * (2 / taper.sum())) ** 2, rate_hz / (OVERSAMPLING * length))


def over_floor(spectrum: Spectrum) -> Spectrum:
    """Power over the mean power of the noise around it."""
    power = spectrum.power
    centres = np.arange(0, len(power), 32)
    floor = [np.median(power[max(0, c - 64) : c + 64]) for c in centres]
    floor = np.interp(np.arange(len(power)), centres, floor) / np.log(2)
    return replace(spectrum, power=power / np.maximum(floor, 1e-300))
