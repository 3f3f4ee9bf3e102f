"""The factorization's components, described and ranked."""

from collections.abc import Sequence
from dataclasses import dataclass

from shinbo_cli.diagnosis.envsi import envsi_of, hann_spectrum
from shinbo_cli.dsp.signal import Band
from shinbo_cli.nmf.result import Factorization


@dataclass(frozen=True)
class Component:
    """Column `index` of W and row `index` of H, counted from 1."""

    index: int
    envsi: float
    frequency_hz: float | None
    """The fundamental at which ENVSI was measured."""
    band_hz: Band
    """Where the component stands out from the background."""
    penalty: float


def rank_components(
    fit: Factorization,
    bands_hz: Sequence[Band],
    *,
    frame_rate_hz: float,
    rates_hz: Sequence[float],
    tolerance: float,
    harmonics: int,
) -> tuple[Component, ...]:
    """Best first, each scored at whichever of the rates suits it, or blind if none is given."""
    nominal_hz: Sequence[float | None] = rates_hz if rates_hz else (None,)
    components = []
    for row, (activity, band) in enumerate(zip(fit.H, bands_hz, strict=True)):
        spectrum = hann_spectrum(activity, frame_rate_hz)
        scores = [envsi_of(spectrum, hz, harmonics, tolerance) for hz in nominal_hz]
        best = max(scores, key=lambda score: score.value)
        penalty = float(fit.penalties[row])
        components.append(Component(row + 1, best.value, best.frequency_hz, band, penalty))
    return tuple(sorted(components, key=lambda component: -component.envsi))
