"""Periodic impacts at a rate that nobody named."""

from dataclasses import replace

import numpy as np

from shinbo_cli.diagnosis.comb import FEWEST_PERIODS, LINE, comb_at, divisor
from shinbo_cli.diagnosis.interference import SPEED_TOLERANCE
from shinbo_cli.diagnosis.lookalikes import hum_hz, is_beat, is_sharp, on_shaft_harmonic
from shinbo_cli.diagnosis.search import Candidate, Search

_HIGHEST_BEARING_ORDER = 12  # above it, a row of lines is likelier a gear's than a bearing's
_SURVIVES = 4.0  # the rarity that a comb must keep once tones are flattened, where tones are likely
_LINES, _LINES_OF_NO_GEAR = 3, 5
_CAGE_ORDERS = (0.33, 0.48)
_ATTEMPTS = 3  # a gear or hum may stand in front of the impacts


def _at_its_base(candidate: Candidate) -> Candidate:
    spectrum = candidate.view.spectrum
    base_hz = candidate.frequency_hz / divisor(spectrum, candidate.frequency_hz)
    if FEWEST_PERIODS * spectrum.resolution_hz <= base_hz < candidate.frequency_hz:
        return replace(candidate, comb=comb_at(spectrum, base_hz))
    return candidate


def _rides_with_a_cage(candidate: Candidate, shaft_hz: float) -> bool:
    """Whether the second harmonic has a pair of sidebands at a spacing that a cage could give."""
    spectrum, centre_hz = candidate.view.spectrum, 2 * candidate.frequency_hz
    low, high = _CAGE_ORDERS
    spacings_hz = np.arange(low * shaft_hz, high * shaft_hz, spectrum.step_hz)
    pairs = spectrum.at(centre_hz + np.outer((-1, 1), spacings_hz)).min(axis=0)
    return bool(pairs.max(initial=0) >= 2 * LINE)


def _is_the_shafts(search: Search, candidate: Candidate, shaft_hz: float) -> bool:
    order = candidate.frequency_hz / shaft_hz
    if abs(order / 2 - 1) <= SPEED_TOLERANCE and not search.shaft:
        return not _rides_with_a_cage(candidate, shaft_hz)
    return abs(order - 1) <= SPEED_TOLERANCE or on_shaft_harmonic(search, candidate.frequency_hz)


def _is_impacts(search: Search, candidate: Candidate, slow_bar: float) -> bool:
    frequency_hz, shaft_hz = candidate.frequency_hz, search.shaft_hz
    hum, lines = hum_hz(candidate), candidate.comb.lines()
    if (
        lines < _LINES
        or is_beat(search, candidate)
        or (hum and (shaft_hz or search.target.rates_hz))
    ):
        return False
    likely_tones = lines < _LINES_OF_NO_GEAR
    if shaft_hz:
        faint_and_slow = frequency_hz < shaft_hz and candidate.score < slow_bar
        if faint_and_slow or _is_the_shafts(search, candidate, shaft_hz):
            return False
        likely_tones = frequency_hz > _HIGHEST_BEARING_ORDER * shaft_hz
    if not (hum or likely_tones) or is_sharp(candidate.comb):
        return True
    return search.rarity_without_tones(frequency_hz) >= _SURVIVES


def find_rhythm(search: Search, bar: float, plain_bar: float, slow_bar: float) -> Candidate | None:
    """The best comb that reaches either bar and is neither the shaft's, nor hum, nor a beat.

    One slower than the shaft, as a sound cage's gentle swell is, must reach `slow_bar`.
    """
    for _ in range(_ATTEMPTS):
        found = search.any_lines()
        # Sidebands of an unknown spacing count as clutter, which must not silence a loud comb.
        if found is None or (found.score < bar and found.plain_score < plain_bar):
            return None
        found = _at_its_base(found)
        if _is_impacts(search, found, slow_bar):
            return found
        search = search.less(found)
    return None
