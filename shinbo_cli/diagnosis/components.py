"""The factorization's components, described and ranked."""

from dataclasses import dataclass

import numpy as np

from shinbo_cli.diagnosis.envsi import envsi
from shinbo_cli.dsp.signal import Band, Floats
from shinbo_cli.nmf.result import Factorization


@dataclass(frozen=True)
class Component:
    """Column `index` of W and row `index` of H, counted from 1."""

    index: int
    envsi: float
    frequency_hz: float | None
    band_hz: Band
    penalty: float


def band_hz(weights: Floats, fs_hz: float) -> Band:
    """The band that holds the middle 80% of a filter's weight."""
    share = np.cumsum(weights, dtype=np.float64)
    low, high = np.searchsorted(share, [0.1 * share[-1], 0.9 * share[-1]])
    step_hz = fs_hz / 2 / (len(weights) - 1)
    return float(round(max(low - 0.5, 0) * step_hz)), float(round(min((high + 0.5) * step_hz, fs_hz / 2)))


def rank_components(
    fit: Factorization, fs_hz: float, frame_rate_hz: float, rates_hz: list[float], harmonics: int
) -> tuple[Component, ...]:
    components = []
    for row, activity in enumerate(fit.H):
        scores = [
            envsi(activity, frame_rate_hz, frequency_hz=hz, harmonics=harmonics)
            for hz in rates_hz or [None]
        ]
        best = max(scores, key=lambda score: score.value)
        band = band_hz(fit.W[:, row], fs_hz)
        components.append(Component(row + 1, best.value, best.frequency_hz, band, float(fit.penalties[row])))
    return tuple(sorted(components, key=lambda component: -component.envsi))
