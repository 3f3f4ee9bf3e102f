"""Which part of which bearing a row of lines could belong to, and how well each reading fits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from shinbo_cli.diagnosis.lines.rows import Row
from shinbo_cli.diagnosis.target import Window
from shinbo_cli.diagnosis.thresholds import (
    CERTAIN,
    CLEARLY_LIKELIER,
    DEEP,
    DOMINANT,
    LINE,
    SIDEBAND_SHARE,
    SKID,
    SLIP,
    SPEED_READING,
)

_CAGE_ORDERS, _USUAL_CAGE_ORDER = (0.33, 0.48), 0.4  # of nearly all bearings
# The odds of lines without sidebands. An inner race has none under a purely axial load.
_UNMODULATED_INNER, _UNMODULATED_BALL = 1 / 3, 1 / 100
_LOWEST_INNER_ORDER = 4.2  # seven elements give 4.4, and few bearings have fewer
# Up to here, lines without sidebands are as likely a ball bearing's inner race under axial load.
_HIGHEST_BALL_BEARING_INNER_ORDER = 6.5
_HIGHEST_BEARING_ORDER = 25.0


@dataclass(frozen=True)
class Reading:
    window: Window
    shaft_hz: float | None
    """The first shaft's rate, measured or else as this reading implies it."""
    spacing_hz: float | None
    """Of the sidebands that this part must have, where they were found."""
    is_backed: bool
    """Whether something besides the row's own rate bears the reading out."""
    odds: float

    @property
    def part(self) -> str:
        return self.window.part


@dataclass(frozen=True)
class SpeedClues:
    """What is known of the speed apart from the row that is being read."""

    measured_hz: float | None = None
    hint_hz: float | None = None
    """A line in the vibration that is the shaft's, or may be."""
    slow_rows_hz: tuple[float, ...] = ()
    """Rows among which a cage's may be."""
    has_nominal: bool = True
    is_doubted: bool = False
    """Whether a plain shaft was seen outside the range."""
    is_changing: bool = False
    """Whether the speed seems to change, and was not followed."""


def _near(frequency_hz: float | None, expected_hz: float | None, share: float = SLIP) -> bool:
    return bool(frequency_hz and expected_hz and abs(frequency_hz / expected_hz - 1) <= share)


def _pairs(row: Row, spacing_hz: float | None, share: float = SLIP) -> tuple[float, float]:
    """The spacing and share of the row's sidebands near a spacing, unless they are mere clutter."""
    if not (row.sidebands and spacing_hz):
        return 0.0, 0.0
    found = row.sidebands.best(spacing_hz * (1 - share), spacing_hz * (1 + share))
    return found if found[1] >= SIDEBAND_SHARE * row.sidebands.best()[1] else (0.0, 0.0)


def _has_foreign_sidebands(row: Row, rates_hz: Sequence[float | None]) -> bool:
    """Whether the row swells strongly at a rate that is no multiple of these."""
    spacing_hz, share = row.sidebands.best() if row.sidebands else (0.0, 0.0)
    # A pair at a spacing s is also one at the row's rate less s, and the lesser is the one found.
    multiples_hz = [n * hz for hz in rates_hz if hz for n in (1, 2, 3)]
    own = (_near(spacing_hz, min(hz, abs(row.frequency_hz - hz)), SLIP) for hz in multiples_hz)
    return share >= SIDEBAND_SHARE / 2 and not any(own)


def _cage_hz(window: Window, windows: Sequence[Window], scale: float) -> float | None:
    cages = (w for w in windows if w.model is window.model and w.part == "cage")
    return next((scale * cage.expected_hz for cage in cages), None)


def _odds_by_rate(ratio: float, window: Window, speed: SpeedClues) -> float:
    """How likely the part is to strike at this ratio to its expected rate."""
    model, is_ball = window.model, window.part == "ball"
    spread = SLIP / 3 + model.tolerance + (0 if speed.measured_hz else SPEED_READING)
    if is_ball:  # an element's spin slips more than its orbit, and is harder to estimate
        spread = 2 * spread + SLIP * model.estimated
    nearness = math.exp(-(((ratio - 1) / spread) ** 2) / 2)
    if not speed.measured_hz:  # a nameplate may lie anywhere in the range
        nearness = max(nearness, 1 / 5) if speed.has_nominal else 1.0
    return model.probability * nearness


@dataclass(frozen=True)
class _Fit:
    """A row laid over one part's window, with the shaft's and the cage's rates that follow."""

    window: Window
    shaft_hz: float | None
    cage_hz: float | None
    odds: float
    is_exact: bool
    """Whether the row lies just where the given speed puts it."""

    @classmethod
    def of(cls, row: Row, window: Window, windows: Sequence[Window], speed: SpeedClues) -> "_Fit":
        ratio = row.frequency_hz / window.expected_hz
        scale = 1.0 if speed.measured_hz else ratio
        return cls(
            window,
            window.shaft_hz and window.shaft_hz * scale,
            _cage_hz(window, windows, scale),
            _odds_by_rate(ratio, window, speed),
            speed.has_nominal and abs(ratio - 1) <= SLIP / 3 and not speed.is_doubted,
        )


def _reading_of_humps(row: Row, fit: _Fit, speed: SpeedClues) -> Reading:
    """Humps may be another part's lines at a changing speed.

    A sharp line of the shaft rules that out. For sure humps, so does one of the cage, or their
    lying just where expected.
    """
    steady = _near(speed.hint_hz, fit.shaft_hz, SKID if speed.measured_hz else SLIP)
    if row.score >= 2 * CERTAIN:
        steady |= fit.is_exact or any(_near(hz, fit.cage_hz, SKID) for hz in speed.slow_rows_hz)
    steady &= not (speed.is_doubted or speed.is_changing)
    odds = fit.odds * (3 if fit.window.part == "ball" else 1)  # races seldom strike in bursts
    return Reading(fit.window, fit.shaft_hz, None, steady, odds)


def _reading_of_lines(row: Row, fit: _Fit, speed: SpeedClues, may_be_ball: bool) -> Reading:
    """An inner race passes the loaded zone once a turn, and an element once a turn of the cage."""
    part, shaft_hz, cage_hz, odds = fit.window.part, fit.shaft_hz, fit.cage_hz, fit.odds
    own_shaft_hz = shaft_hz and shaft_hz * fit.window.model.shaft_order
    by_shaft, by_cage = _pairs(row, own_shaft_hz), _pairs(row, cage_hz)
    # A line that was taken for the shaft's may be the cage's second harmonic.
    cage_shows = _near(speed.hint_hz, cage_hz and 2 * cage_hz, SLIP / 3) or any(
        _near(hz, cage_hz, SLIP / 2) for hz in speed.slow_rows_hz
    )
    is_at_rate = bool(speed.measured_hz or fit.is_exact or not shaft_hz)
    spacing_hz = None
    if part == "inner":
        spacing_hz = by_shaft[0] or None
        odds *= CLEARLY_LIKELIER if spacing_hz else _UNMODULATED_INNER
        is_backed = bool(spacing_hz) or is_at_rate
    elif part == "ball":
        spacing_hz = (by_shaft[1] <= DOMINANT * by_cage[1] and by_cage[0]) or None
        unmodulated = _UNMODULATED_BALL if cage_hz else _UNMODULATED_INNER
        odds *= CLEARLY_LIKELIER if spacing_hz else unmodulated
        is_backed = bool(spacing_hz or not shaft_hz or (speed.measured_hz and cage_shows))
        is_backed |= is_at_rate and not cage_hz
    else:
        is_backed = fit.is_exact or not (speed.is_doubted or speed.is_changing)
    # Unequal elements give a race weak sidebands at the cage's rate, but not strong ones.
    rides_with_cage = by_cage[1] >= max(by_shaft[1], DOMINANT / 2 * SIDEBAND_SHARE)
    if part != "ball" and may_be_ball and rides_with_cage:
        odds, is_backed = odds / CLEARLY_LIKELIER, False
    if own_shaft_hz and not speed.measured_hz:
        if _has_foreign_sidebands(row, (own_shaft_hz, cage_hz or _USUAL_CAGE_ORDER * own_shaft_hz)):
            odds, is_backed = odds / CLEARLY_LIKELIER, False
        elif spacing_hz or by_shaft[0] or cage_shows or _near(speed.hint_hz, shaft_hz, SLIP / 2):
            odds *= CLEARLY_LIKELIER
    return Reading(fit.window, shaft_hz, spacing_hz, is_backed, odds)


def read_row(row: Row, windows: Sequence[Window], speed: SpeedClues) -> tuple[Reading, ...]:
    """The likeliest reading, and those that it is not clearly likelier than."""
    fitting = [
        w for w in windows if w.holds(row.frequency_hz, SKID - SLIP if row.is_smeared else 0)
    ]
    named = [window for window in fitting if window.part not in ("given", "cage")]
    may_be_ball = any(w.part == "ball" and w.holds(row.frequency_hz, SKID) for w in windows)
    found = [
        _reading_of_humps(row, fit, speed)
        if row.is_smeared
        else _reading_of_lines(row, fit, speed, may_be_ball)
        for fit in (_Fit.of(row, window, windows, speed) for window in named or fitting)
    ]
    if speed.is_doubted or speed.is_changing:  # then nearly any rate fits some part, by chance
        found = [
            r
            for r in found
            if r.is_backed or _near(row.frequency_hz, r.window.expected_hz, SLIP / 3)
        ]
    found.sort(key=lambda reading: -reading.odds)
    return tuple(r for r in found if r.odds * CLEARLY_LIKELIER > found[0].odds)


def likely_part(row: Row, shaft_hz: float) -> str | None:
    """With no bearing described, the part that a deep row's order and sidebands point to."""
    order = row.frequency_hz / shaft_hz
    if not (row.sidebands and row.clear_depth >= DEEP and 2 < order < _HIGHEST_BEARING_ORDER):
        return None
    # A housing that is stiffer one way passes the load twice in a turn.
    by_shaft = max(_pairs(row, n * shaft_hz)[1] for n in (1, 2))
    by_cage = row.sidebands.best(*(shaft_hz * cage for cage in _CAGE_ORDERS))[1]
    if by_cage >= max(SIDEBAND_SHARE, by_shaft):
        return "ball"
    if order < _LOWEST_INNER_ORDER:
        return "outer" if by_cage < SIDEBAND_SHARE / 2 else None
    if by_shaft >= SIDEBAND_SHARE:
        return "inner"
    # Sidebands are surely absent only if the lines are tall enough to have shown them.
    would_show = row.heights[0] * SIDEBAND_SHARE >= 2 * LINE
    is_outer = would_show and order > _HIGHEST_BALL_BEARING_INNER_ORDER
    return "outer" if is_outer and max(by_shaft, by_cage) < SIDEBAND_SHARE / 4 else None
