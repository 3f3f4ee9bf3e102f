"""Gathering all that one stretch shows, before anything is decided."""

from collections.abc import Sequence
from dataclasses import replace

from shinbo_cli.diagnosis.clues import burst_clues, line_clue, synchronous_clues
from shinbo_cli.diagnosis.lines.envelope_spectra import EnvelopeSpectra
from shinbo_cli.diagnosis.lines.rows import Row, measure_row, surest_near
from shinbo_cli.diagnosis.lines.search import Trials, find_rows
from shinbo_cli.diagnosis.observations import Observations
from shinbo_cli.diagnosis.readings import SpeedClues, read_row
from shinbo_cli.diagnosis.speed.shaft import Shaft, own_rate, without_forcing
from shinbo_cli.diagnosis.speed.steadying import Steadied
from shinbo_cli.diagnosis.target import Target, Window
from shinbo_cli.diagnosis.thresholds import (
    CERTAIN,
    DEEP,
    FEWEST_PERIODS,
    PRESENT,
    SLIP,
)
from shinbo_cli.machine.kinematics import Forcing


def _with_cage_slip(windows: list[Window], rows: Sequence[Row]) -> list[Window]:
    """Add windows for the races at the cage's true rate.

    BPFO is exactly the number of elements times that rate, and BPFI the same of the shaft's rate
    less the cage's.
    """
    added = []
    for cage in (window for window in windows if window.part == "cage"):
        found = next((r for r in rows if cage.holds(r.frequency_hz) and r.score >= CERTAIN), None)
        if not (found and cage.shaft_hz):
            continue
        shaft_hz = cage.shaft_hz * cage.model.shaft_order
        scales = {
            "outer": found.frequency_hz / cage.expected_hz,
            "inner": (shaft_hz - found.frequency_hz) / (shaft_hz - cage.expected_hz),
        }
        for window in windows:
            if window.model is cage.model and window.part in scales:
                hz = window.expected_hz * scales[window.part]
                reach_hz = hz * (SLIP / 7 + found.error_hz / found.frequency_hz)
                added.append(
                    replace(window, expected_hz=hz, low_hz=hz - reach_hz, high_hz=hz + reach_hz)
                )
    return [*windows, *added]


def _forcing_rates(steady: Steadied, target: Target) -> list[tuple[Forcing, Shaft]]:
    """Each described forcing frequency as measured, if the shaft is sure."""
    if not (shaft := steady.shaft):
        return []
    rates = ((forcing, own_rate(steady.spectra, shaft, forcing)) for forcing in target.forcings)
    return [(forcing, rate) for forcing, rate in rates if rate]


def _at_strike_rate(
    row: Row, spectra: EnvelopeSpectra, windows: Sequence[Window], trials: Trials
) -> Row:
    """A damaged element that hits one race harder than the other has a row at half its rate."""
    twice_hz = 2 * row.frequency_hz
    is_ball = any(window.part == "ball" and window.holds(twice_hz) for window in windows)
    if not is_ball or any(window.holds(row.frequency_hz) for window in windows):
        return row
    twice = measure_row(spectra, twice_hz, row.view, trials.of(twice_hz))
    spacing_hz = twice.sidebands.best()[0] if twice.sidebands else 0.0
    rides = any(w.part == "cage" and w.holds(spacing_hz) for w in windows)
    return twice if rides and twice.depth >= row.depth / 2 else row


def _shaft_row(spectra: EnvelopeSpectra, rate: Shaft) -> Row:
    view, frequency_hz = surest_near(spectra, rate.frequency_hz, rate.error_hz)
    return measure_row(spectra, frequency_hz, view, 0.0)


def gather(steady: Steadied, target: Target, obstacle: tuple[str, str] | None) -> Observations:
    """Set aside what the description explains, take out the other rows, and read each."""
    spectra, hint, shaft = steady.spectra, steady.search.shaft, steady.shaft
    # A tachometer gives the speed even where the vibration does not show it.
    known_hz = shaft.frequency_hz if shaft else target.nominal_hz if target.has_tacho else None
    lowest_hz, highest_hz = FEWEST_PERIODS * spectra.resolution_hz, spectra.top_hz / 2
    windows = [w for w in target.windows(known_hz) if lowest_hz <= w.expected_hz <= highest_hz]
    repeats = len(spectra.views) * target.stretches
    trials = Trials(windows, spectra.resolution_hz, spectra.top_hz, repeats)

    rates, rest = _forcing_rates(steady, target), spectra
    for forcing, rate in rates:
        rest = without_forcing(rest, forcing, rate)
    shafts = [rate for forcing, rate in rates if forcing.kind == "shaft"]
    cages_hz = [window.expected_hz for window in windows if window.part == "cage" and shaft]
    spacings_hz = [*(rate.frequency_hz for rate in shafts), *cages_hz[:1]]
    found = find_rows(rest, trials, spacings_hz, target.slow_hz)
    rows = [_at_strike_rate(row, rest, windows, trials) for row in found]

    slow = (row for row in rows if row.frequency_hz < target.slow_hz and row.score >= PRESENT)
    speed = SpeedClues(
        measured_hz=known_hz,
        hint_hz=hint.frequency_hz if hint else None,
        slow_rows_hz=tuple(row.frequency_hz for row in slow),
        has_nominal=bool(target.nominal_hz or not target.range_hz),
        is_doubted=bool(steady.search.elsewhere_hz),
        is_changing=steady.is_lost and steady.speeds is None,
    )
    slipped = _with_cage_slip(windows, rows) if known_hz else windows
    clues = [line_clue(row, read_row(row, slipped, speed), steady, target, speed) for row in rows]
    for rate in shafts:
        clues += synchronous_clues(steady, rate, target, trials, speed)
    clues.sort(key=lambda clue: -clue.row.score)

    if not any(clue.is_open and clue.row.depth >= DEEP for clue in clues):
        clues += burst_clues(steady, windows, speed, target.stretches)
    return Observations(
        target=target,
        clues=tuple(clues),
        windows=tuple(windows),
        shaft=shaft,
        shaft_hz=known_hz,
        elsewhere_hz=steady.search.elsewhere_hz,
        shaft_rows=tuple(_shaft_row(spectra, rate) for rate in shafts),
        impulsiveness=float(spectra.impulsiveness.max()),
        speed_is_lost=steady.is_lost,
        obstacle=obstacle,
    )
