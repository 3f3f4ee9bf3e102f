"""ENVSI: the share of an envelope's energy that lies in the harmonics of one frequency."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from shinbo_cli.dsp.signal import Floats, as_signal
from shinbo_cli.dsp.spectrum import OVERSAMPLING, Spectrum, envelope_spectrum, over_floor
from shinbo_cli.errors import InputError
from shinbo_cli.settings import DEFAULT_HARMONICS, require_harmonics, require_positive

TOLERANCE = 0.04


@dataclass(frozen=True)
class Envsi:
    """`value` is from 0 to 1, at `frequency_hz`, over the `harmonics` that the rate can carry."""

    value: float
    frequency_hz: float | None
    harmonics: int


def _share(spectrum: Spectrum, frequency_hz: float, harmonics: int) -> Envsi:
    count = min(harmonics, int(spectrum.top_hz / frequency_hz))
    hz = spectrum.frequencies_hz
    order = np.round(hz / frequency_hz)
    inside = (hz > 0) & (order <= count)
    on = inside & (order >= 1) & (np.abs(hz - order * frequency_hz) <= 2 * spectrum.resolution_hz)
    total = spectrum.power[inside].sum()
    return Envsi(float(spectrum.power[on].sum() / total) if total else 0.0, frequency_hz, count)


def envsi(
    envelope: ArrayLike,
    rate_hz: float,
    *,
    frequency_hz: float | None = None,
    harmonics: int = DEFAULT_HARMONICS,
) -> Envsi:
    require_positive("rate_hz", rate_hz)
    require_harmonics(harmonics)
    spectrum = envelope_spectrum(as_signal(envelope), rate_hz)
    low, high = 10 * spectrum.resolution_hz, spectrum.top_hz / 2
    if frequency_hz:
        low, high = frequency_hz * (1 - TOLERANCE), frequency_hz * (1 + TOLERANCE)
    grid = np.arange(low, high, spectrum.step_hz / harmonics)
    if not len(grid):
        return Envsi(0.0, None, 0)
    excess = np.sqrt(spectrum.power * (over_floor(spectrum).power > 5))
    comb = sum(np.interp(k * grid, spectrum.frequencies_hz, excess, right=0) / k**0.5 for k in range(1, harmonics + 1))
    return _share(spectrum, float(grid[np.argmax(comb)]), harmonics)
