"""The factorization's components, described and ranked."""

from collections.abc import Sequence
from dataclasses import dataclass

from shinbo_cli.diagnosis.envsi import TOLERANCE, envsi_of, hann_spectrum
from shinbo_cli.diagnosis.verdict import Verdict
from shinbo_cli.dsp.signal import Band, Floats
from shinbo_cli.dsp.speed import even_angles, sampled_at
from shinbo_cli.machine.description import strike_rates_hz
from shinbo_cli.measure.measurement import Segment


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
    harmonics: int = 0
    """How many of them ENVSI counted: those that the rate of the frames can carry."""


def rank_components(
    segment: Segment | None,
    frame_rate_hz: float,
    verdict: Verdict,
    expected_hz: dict[str, float],
    harmonics: int,
    speeds: Floats | None = None,
) -> tuple[Component, ...]:
    """Best first, each scored at a rate that was found, else near an expected one, else blind.

    `speeds` are those of the segment over the speed that the rates go with, if they changed.
    """
    if segment is None:
        return ()
    found_hz = [evidence.frequency_hz for evidence in verdict.evidence]
    asked_hz = strike_rates_hz(expected_hz)
    # The cage's harmonics are so close that they would catch the most of any noise.
    fast_hz = [hz for part, hz in asked_hz.items() if part != "cage"]
    rates_hz: Sequence[float | None] = found_hz or fast_hz or list(asked_hz.values()) or (None,)
    fit, components = segment.factorization, []
    activities = fit.H
    if speeds is not None and speeds.any():
        activities = sampled_at(activities, even_angles(speeds, activities.shape[1]))
        frame_rate_hz /= float(speeds.mean())
    for row, (activity, band) in enumerate(zip(activities, segment.bands_hz, strict=True)):
        spectrum = hann_spectrum(activity, frame_rate_hz)
        scores = [
            envsi_of(spectrum, hz, harmonics, 0.0 if found_hz else TOLERANCE) for hz in rates_hz
        ]
        best = max(scores, key=lambda score: score.value)
        penalty = float(fit.penalties[row])
        components.append(
            Component(row + 1, best.value, best.frequency_hz, band, penalty, best.harmonics)
        )
    return tuple(sorted(components, key=lambda component: -component.envsi))
