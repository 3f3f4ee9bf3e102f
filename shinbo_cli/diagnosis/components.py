"""The factorization's components, described and ranked."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shinbo_cli.diagnosis.envsi import envsi_of
from shinbo_cli.dsp.envelopes import band_hz
from shinbo_cli.dsp.signal import Band
from shinbo_cli.dsp.spectrum import envelope_spectrum
from shinbo_cli.nmf.result import Factorization


@dataclass(frozen=True)
class Component:
    """Column `index` of W and row `index` of H, counted from 1."""

    index: int
    envsi: float
    frequency_hz: float | None
    """The fundamental at which ENVSI was measured."""
    band_hz: Band
    """Where the component stands out from the others."""
    penalty: float


def bands_hz(fit: Factorization, fs_hz: float) -> list[Band]:
    """The band in which each component stands out from the sum of them all."""
    background = (fit.W * np.median(fit.H, axis=1)).sum(axis=1, dtype=np.float64)
    background = np.maximum(background, 1e-14 * background.max() or 1.0)
    return [band_hz(weights / background, fs_hz) for weights in fit.W.T]


def rank_components(
    fit: Factorization,
    *,
    fs_hz: float,
    frame_rate_hz: float,
    rates_hz: Sequence[float],
    tolerance: float,
    harmonics: int,
) -> tuple[Component, ...]:
    """Best first, each scored at whichever of the rates suits it, or blind if none is given."""
    components = []
    for row, (activity, band) in enumerate(zip(fit.H, bands_hz(fit, fs_hz), strict=True)):
        spectrum = envelope_spectrum(activity, frame_rate_hz)
        scores = [envsi_of(spectrum, hz, harmonics, tolerance) for hz in rates_hz or [None]]
        best = max(scores, key=lambda score: score.value)
        penalty = float(fit.penalties[row])
        components.append(Component(row + 1, best.value, best.frequency_hz, band, penalty))
    return tuple(sorted(components, key=lambda component: -component.envsi))
