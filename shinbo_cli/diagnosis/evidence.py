"""Gathering all that one stretch shows, before anything is decided."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from shinbo_cli.diagnosis.lines.bursts import BurstSearch
from shinbo_cli.diagnosis.lines.envelope_spectra import EnvelopeSpectra
from shinbo_cli.diagnosis.lines.harmonics import dominates_subharmonics, subharmonic_order
from shinbo_cli.diagnosis.lines.rows import Row, measure_row, surest_near
from shinbo_cli.diagnosis.lines.search import Trials, find_rows
from shinbo_cli.diagnosis.readings import Reading, SpeedClues, read_row
from shinbo_cli.diagnosis.sources import Source, other_source
from shinbo_cli.diagnosis.speed.shaft import Shaft, own_rate, without_forcing
from shinbo_cli.diagnosis.speed.steadying import Steadied
from shinbo_cli.diagnosis.target import Target, Window
from shinbo_cli.diagnosis.thresholds import (
    CERTAIN,
    DEEP,
    FAINT,
    FEWEST_PERIODS,
    PRESENT,
    SKID,
    SLIP,
    SPEED_READING,
)
from shinbo_cli.dsp.envelopes import Envelopes
from shinbo_cli.machine.kinematics import Forcing

_SLOWEST_SHARE = 0.6  # of the slowest defect frequency; a slower row is a cage's or a shaft's
_FASTEST_MOTOR_HZ = 60.0  # with nothing described, a slower row may be the shaft's own
_STEADY = 0.005  # a speed that wanders less cannot make a hump several percent wide


@dataclass(frozen=True, eq=False)
class Clue:
    """A row of lines, with all that it could be."""

    row: Row
    readings: tuple[Reading, ...]
    source: Source | None = None
    is_set_aside: bool = False
    """Whether that source fits better than any part of a bearing."""

    @property
    def is_open(self) -> bool:
        """Whether the row is certain, and could be a bearing's impacts."""
        return self.row.score >= CERTAIN and not self.is_set_aside

    @property
    def parts(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(reading.part for reading in self.readings))


@dataclass(frozen=True, kw_only=True, eq=False)
class Observations:
    target: Target
    clues: tuple[Clue, ...]
    """The surest first."""
    windows: tuple[Window, ...]
    """Of the parts that the stretch is long enough, and sampled fast enough, to show."""
    shaft: Shaft | None
    """Only if it is sure."""
    shaft_hz: float | None
    """Its rate, or else a tachometer's."""
    elsewhere_hz: float | None
    shaft_rows: tuple[Row, ...]
    """Each shaft's own harmonics."""
    impulsiveness: float
    """The greatest of any view."""
    speed_is_lost: bool = False
    """Whether the speed changes and was not followed well enough to show faint lines."""
    obstacle: tuple[str, str] | None = None
    """Why finding nothing would mean nothing, and what to do."""

    @property
    def lead(self) -> Clue | None:
        """The open row that matters most: the deepest, or a surer one that is deep too."""
        open_clues = [clue for clue in self.clues if clue.is_open]
        deepest = max(open_clues, key=lambda clue: clue.row.clear_depth, default=None)
        least = max(DEEP, deepest.row.depth / 2) if deepest else DEEP
        return next((clue for clue in open_clues if clue.row.depth >= least), deepest)

    @property
    def cage(self) -> Clue | None:
        """The surest row at a described cage's rate."""
        slow = (clue for clue in self.clues if clue.source is Source.SLOW)
        return next((c for c in slow if c.readings and c.row.score >= CERTAIN), None)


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
            row = measure_row(
                spectra, frequency_hz, view, float(trials.at(np.array([frequency_hz]))[0])
            )
            if row.lines >= 3 and subharmonic_order(spectra.spectrum(view), frequency_hz) == 1:
                yield row


def _synchronous_clue(row: Row, readings: tuple[Reading, ...], is_described: bool) -> Clue:
    """Vanes and couplings are locked to the shaft, and so are tones. A bearing's impacts jitter."""
    jitters = row.is_sharp and not row.is_locked and not is_described
    if jitters and all(r.part != "ball" or r.spacing_hz for r in readings):
        return Clue(row, readings)
    return Clue(row, readings, Source.SHAFT, not (row.is_sharp and row.depth >= DEEP))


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


def _burst_clues(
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


def _forcing_rates(steady: Steadied, target: Target) -> list[tuple[Forcing, Shaft]]:
    """Each described forcing frequency as measured, if the shaft is sure."""
    if not (shaft := steady.shaft):
        return []
    rates = ((forcing, own_rate(steady.spectra, shaft, forcing)) for forcing in target.forcings)
    return [(forcing, rate) for forcing, rate in rates if rate]


def _line_clue(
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
        slow_hz=_slow_hz(target),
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


def _at_strike_rate(
    row: Row, spectra: EnvelopeSpectra, windows: Sequence[Window], trials: Trials
) -> Row:
    """A damaged element that hits one race harder than the other has a row at half its rate."""
    twice_hz = 2 * row.frequency_hz
    is_ball = any(window.part == "ball" and window.holds(twice_hz) for window in windows)
    if not is_ball or any(window.holds(row.frequency_hz) for window in windows):
        return row
    twice = measure_row(spectra, twice_hz, row.view, float(trials.at(np.array([twice_hz]))[0]))
    spacing_hz = twice.sidebands.best()[0] if twice.sidebands else 0.0
    rides = any(w.part == "cage" and w.holds(spacing_hz) for w in windows)
    return twice if rides and twice.depth >= row.depth / 2 else row


def _slow_hz(target: Target) -> float:
    """Below this a row is a cage's or a shaft's."""
    return (
        _SLOWEST_SHARE * target.slowest_hz
        if target.models or target.range_hz
        else _FASTEST_MOTOR_HZ
    )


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
    rows = list(
        find_rows(
            rest, trials, [*(rate.frequency_hz for rate in shafts), *cages_hz[:1]], _slow_hz(target)
        )
    )
    rows = [_at_strike_rate(row, rest, windows, trials) for row in rows]

    slow = (row for row in rows if row.frequency_hz < _slow_hz(target) and row.score >= PRESENT)
    speed = SpeedClues(
        measured_hz=known_hz,
        hint_hz=hint.frequency_hz if hint else None,
        slow_rows_hz=tuple(row.frequency_hz for row in slow),
        has_nominal=bool(target.nominal_hz or not target.range_hz),
        is_doubted=bool(steady.search.elsewhere_hz),
        is_changing=steady.is_lost and steady.speeds is None,
    )
    slipped = _with_cage_slip(windows, rows) if known_hz else windows
    clues = [_line_clue(row, read_row(row, slipped, speed), steady, target, speed) for row in rows]
    for row in (
        row for rate in shafts for row in _synchronous_rows(spectra, rate, windows, trials)
    ):
        is_described = _on_forcing(row, target.forcings, known_hz, SLIP / 7)
        clues.append(_synchronous_clue(row, read_row(row, windows, speed), is_described))
    clues.sort(key=lambda clue: -clue.row.score)

    if not any(clue.is_open and clue.row.depth >= DEEP for clue in clues):
        held = SpeedClues(is_doubted=True) if hint and hint.wander > _STEADY else speed
        found = _burst_clues(steady.envelopes, windows, held, target.stretches)
        bursts = [clue for clue in found if not _is_smeared_harmonic(clue.row, speed)]
        clues += sorted(bursts, key=lambda clue: -clue.row.score)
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
