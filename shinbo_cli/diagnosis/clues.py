"""From a row of lines to a clue: what it could be, and whether another source fits better."""

from collections.abc import Iterator, Sequence

import numpy as np

from shinbo_cli.diagnosis.lines.bursts import BurstSearch
from shinbo_cli.diagnosis.lines.envelope_spectra import EnvelopeSpectra
from shinbo_cli.diagnosis.lines.harmonics import dominates_subharmonics, subharmonic_order
from shinbo_cli.diagnosis.lines.rows import Row, measure_row, surest_near
from shinbo_cli.diagnosis.lines.search import Trials
from shinbo_cli.diagnosis.observations import Clue
from shinbo_cli.diagnosis.readings import Reading, SpeedClues, read_row
from shinbo_cli.diagnosis.sources import Source, other_source
from shinbo_cli.diagnosis.speed.shaft import Shaft
from shinbo_cli.diagnosis.speed.steadying import Steadied
from shinbo_cli.diagnosis.target import Target, Window
from shinbo_cli.diagnosis.thresholds import (
    DEEP,
    FAINT,
    PRESENT,
    SKID,
    SLIP,
    SPEED_READING,
)
from shinbo_cli.dsp.envelopes import Envelopes
from shinbo_cli.machine.kinematics import Forcing

_STEADY = 0.005  # a speed that wanders less cannot make a hump several percent wide


def line_clue(
    row: Row, readings: tuple[Reading, ...], steady: Steadied, target: Target, speed: SpeedClues
) -> Clue:
    seen_hz, motor_range_hz = speed.measured_hz or speed.hint_hz, target.range_hz
    if motor_hz := seen_hz or target.nominal_hz:
        doubt = 0.0 if seen_hz else SPEED_READING
        motor_range_hz = (motor_hz * (1 - doubt), motor_hz * (1 + doubt))
    is_followed = steady.speeds is not None and np.ptp(steady.speeds) > _STEADY
    source, is_better = other_source(
        row,
        readings,
        resolution_hz=None if is_followed else steady.spectra.resolution_hz,
        motor_hz=motor_range_hz,
        slow_hz=target.slow_hz,
    )
    if steady.shaft and not (source or readings):
        # A shaft's envelope lines may stray further than its tones, and so be left over. Faint
        # lines at a simple fraction of its rate are those of gears that were not described.
        order = row.frequency_hz / steady.shaft.frequency_hz
        reach = (row.error_hz + steady.shaft.error_hz * order) / steady.shaft.frequency_hz
        is_geared = any(abs(round(n * order) / n - order) <= reach for n in (3, 4, 5))
        if abs(round(order) / order - 1) <= _STEADY or (is_geared and row.depth < FAINT):
            return Clue(row, readings, Source.SHAFT, True)
    unmeasured = not steady.shaft and source in (None, Source.SLOW)
    if unmeasured and _on_forcing(row, target.forcings, seen_hz or target.nominal_hz, SLIP):
        return Clue(row, readings, Source.SHAFT, is_better or not readings)
    # With no line of the shaft, nothing shows whether a pulsation lies on one of its harmonics.
    if (
        not (steady.shaft or source)
        and row.is_pulsation
        and not any(r.spacing_hz for r in readings)
    ):
        return Clue(row, readings, Source.SHAFT, not (readings and row.depth >= DEEP))
    return Clue(row, readings, source, is_better)


def _synchronous_rows(
    spectra: EnvelopeSpectra, rate: Shaft, windows: Sequence[Window], trials: Trials
) -> Iterator[Row]:
    """Impacts on a harmonic of a shaft that a part's rate could also be.

    A BPFO of 3.05 orders slips on to the third. Such lines are not simply the shaft's if they
    outweigh its other harmonics.
    """
    shaft_hz = rate.frequency_hz
    orders = {
        order
        for window in windows
        for order in range(
            max(3, int(window.low_hz / shaft_hz)), int(window.high_hz / shaft_hz) + 1
        )
        if window.holds(order * shaft_hz)
    }
    for order in sorted(orders):
        reach_hz = float(rate.reach_hz(order)) + spectra.resolution_hz / 2
        view, frequency_hz = surest_near(spectra, order * shaft_hz, reach_hz)
        if dominates_subharmonics(spectra.spectrum(view), frequency_hz, order):
            row = measure_row(spectra, frequency_hz, view, trials.of(frequency_hz))
            if row.lines >= 3 and subharmonic_order(spectra.spectrum(view), frequency_hz) == 1:
                yield row


def _synchronous_clue(row: Row, readings: tuple[Reading, ...], is_described: bool) -> Clue:
    """Vanes and couplings are locked to the shaft, and so are tones. A bearing's impacts jitter."""
    jitters = row.is_sharp and not row.is_locked and not is_described
    if jitters and all(r.part != "ball" or r.spacing_hz for r in readings):
        return Clue(row, readings)
    return Clue(row, readings, Source.SHAFT, not (row.is_sharp and row.depth >= DEEP))


def synchronous_clues(
    steady: Steadied, rate: Shaft, target: Target, trials: Trials, speed: SpeedClues
) -> Iterator[Clue]:
    for row in _synchronous_rows(steady.spectra, rate, trials.windows, trials):
        is_described = _on_forcing(row, target.forcings, speed.measured_hz, SLIP / 7)
        yield _synchronous_clue(row, read_row(row, trials.windows, speed), is_described)


def _humps(
    envelopes: Envelopes, windows: Sequence[Window], speed: SpeedClues, repeats: int
) -> Iterator[Clue]:
    """Humps at the rate of each part. Overlapping windows are searched as one."""
    margin = SKID - SLIP
    spans: list[list[float]] = []
    for window in sorted(windows, key=lambda window: window.low_hz):
        low_hz, high_hz = window.low_hz * (1 - margin), window.high_hz * (1 + margin)
        if window.part == "cage":
            continue
        if spans and low_hz < spans[-1][1] and high_hz < 1.25 * spans[-1][0]:
            spans[-1][1] = max(spans[-1][1], high_hz)
        else:
            spans.append([low_hz, high_hz])
    search = BurstSearch.of(envelopes) if spans else None
    for low_hz, high_hz in spans:
        row = search and search.find(low_hz, high_hz, repeats)
        if row and row.score >= PRESENT and (readings := read_row(row, windows, speed)):
            yield Clue(row, readings)


def _is_smeared_harmonic(humps: Row, speed: SpeedClues) -> bool:
    """Whether one of the first two humps may be a harmonic of a shaft that wanders a little.

    A damaged element can spin at such a rate too, but then there are lines at its cage's.
    """
    if not speed.measured_hz:
        return False
    order = 2 * humps.frequency_hz / speed.measured_hz
    cage_shows = any(hz < speed.measured_hz / 2 for hz in speed.slow_rows_hz)
    return abs(round(order) / order - 1) <= SLIP / 3 and not cage_shows


def _on_forcing(
    row: Row, forcings: Sequence[Forcing], shaft_hz: float | None, share: float
) -> bool:
    """Whether the row has the rate of a described mesh, vane pass, belt or further shaft."""
    return bool(shaft_hz) and any(
        abs(row.frequency_hz / (forcing.order * (shaft_hz or 1)) - 1) <= share + forcing.tolerance
        for forcing in forcings[1:]
    )


def burst_clues(
    steady: Steadied, windows: Sequence[Window], speed: SpeedClues, repeats: int
) -> list[Clue]:
    """The surest first. Where the shaft wanders, nothing can bear humps out."""
    hint = steady.search.shaft
    held = SpeedClues(is_doubted=True) if hint and hint.wander > _STEADY else speed
    found = _humps(steady.envelopes, windows, held, repeats)
    bursts = (clue for clue in found if not _is_smeared_harmonic(clue.row, speed))
    return sorted(bursts, key=lambda clue: -clue.row.score)
