"""ENVSI: the share of an envelope's energy that lies in the harmonics of one frequency."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from shinbo_cli.checks import require_positive
from shinbo_cli.diagnosis.thresholds import FEWEST_PERIODS, LINE
from shinbo_cli.dsp.signal import Floats, as_signal
from shinbo_cli.dsp.spectrum import Spectrum, envelope_spectrum, over_floor
from shinbo_cli.errors import InputError
from shinbo_cli.measure.settings import DEFAULT_HARMONICS, require_harmonics

TOLERANCE = 0.05
"""A nominal frequency may be off by 3% for the speed and 2% for slip."""

# A line's energy is gathered over the main lobe of Hann's window, or over 0.1% of its frequency,
# by which a steady machine's speed wanders.
_HANN, _LEAKAGE_CELLS, _WANDER = 0.5, 2.0, 0.001
_BLIND_PEAKS, _BLIND_HARMONICS = 12, 6


@dataclass(frozen=True)
class Envsi:
    """`value` is from 0 to 1, at `frequency_hz`, over the `harmonics` that the rate can carry.

    Where there is no frequency to measure at, they are 0, None and 0.
    """

    value: float
    frequency_hz: float | None
    harmonics: int


def _share(spectrum: Spectrum, frequency_hz: float, harmonics: int) -> Envsi:
    count = min(harmonics, int(spectrum.top_hz / frequency_hz))
    power = spectrum.power[1 : int((count + 0.5) * frequency_hz / spectrum.step_hz) + 1]
    if not count or not power.any():
        return Envsi(0.0, None, 0)
    hz = spectrum.step_hz * np.arange(1, len(power) + 1)
    nearest_hz = frequency_hz * np.clip(np.rint(hz / frequency_hz), 1, count)
    reach_hz = np.maximum(_LEAKAGE_CELLS * spectrum.resolution_hz, _WANDER * nearest_hz)
    on_lines = power[np.abs(hz - nearest_hz) <= reach_hz]
    return Envsi(float(on_lines.sum() / power.sum()), frequency_hz, count)


def _strongest(heights: Spectrum, grid_hz: Floats, weights: Floats) -> float:
    harmonics_hz = np.outer(np.arange(1, len(weights) + 1), grid_hz)
    along = np.interp(harmonics_hz, heights.frequencies_hz, heights.power, right=0)
    return float(grid_hz[np.einsum("k,kf->f", weights, along).argmax()])


def _blind_hz(spectrum: Spectrum) -> float | None:
    """The fundamental whose lines are largest, the low harmonics counting most.

    Half of it collects the same lines at lower weights and twice it loses the odd ones, so
    neither wins.
    """
    ratio = over_floor(spectrum).power
    lines = Spectrum(
        np.sqrt(spectrum.power * np.clip(1 - LINE / (ratio + 1e-9), 1e-4, 1)), spectrum.step_hz
    )
    peaks = lines.peaks()
    peaks = peaks[peaks * spectrum.step_hz >= FEWEST_PERIODS * spectrum.resolution_hz]
    tallest = peaks[np.argsort(lines.power[peaks])[-_BLIND_PEAKS:]]
    if not len(tallest):
        return None
    grid_hz = spectrum.step_hz * np.add.outer(tallest, np.linspace(-0.6, 0.6, 25)).ravel()
    return _strongest(lines, grid_hz, np.arange(1, _BLIND_HARMONICS + 1) ** -0.5)


def hann_spectrum(envelope: Floats, rate_hz: float) -> Spectrum:
    return envelope_spectrum(envelope, rate_hz, _HANN)


def envsi_of(
    spectrum: Spectrum, nominal_hz: float | None, harmonics: int, tolerance: float = TOLERANCE
) -> Envsi:
    """ENVSI at the best comb within the tolerance of a frequency, or found blind."""
    if nominal_hz is None:
        found_hz = _blind_hz(spectrum)
    elif not 2 * _LEAKAGE_CELLS * spectrum.resolution_hz < nominal_hz <= spectrum.top_hz:
        found_hz = None  # the harmonics would cover every bin, or none
    else:
        steps = int(tolerance * nominal_hz / spectrum.step_hz * 2 * harmonics)
        grid_hz = nominal_hz * (1 + tolerance * np.arange(-steps, steps + 1) / max(steps, 1))
        found_hz = _strongest(spectrum, grid_hz, np.ones(harmonics))
    return _share(spectrum, found_hz, harmonics) if found_hz else Envsi(0.0, None, 0)


def envsi(
    envelope: ArrayLike,
    rate_hz: float,
    *,
    frequency_hz: float | None = None,
    harmonics: int = DEFAULT_HARMONICS,
) -> Envsi:
    """Return the ENVSI of an envelope, such as a row of H, sampled at `rate_hz`.

    It is the energy at the first harmonics over all energy above 0 Hz and up to half a harmonic
    beyond them. The fundamental is searched within 5% of `frequency_hz`, or everywhere without it.
    """
    require_positive("rate_hz", rate_hz)
    require_harmonics(harmonics)
    if frequency_hz is not None:
        require_positive("frequency_hz", frequency_hz)
    values = as_signal(envelope)
    if len(values) < 4:
        raise InputError(f"an envelope of {len(values)} values has no spectrum; pass a longer one")
    scaled = values / (np.abs(values).max() or 1.0)
    return envsi_of(hann_spectrum(scaled, rate_hz), frequency_hz, harmonics)
