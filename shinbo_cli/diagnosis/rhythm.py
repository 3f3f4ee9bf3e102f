"""Periodic impacts at a rate that nobody named."""

from dataclasses import replace

from shinbo_cli.diagnosis.comb import FEWEST_PERIODS, comb_at, divisor
from shinbo_cli.diagnosis.interference import SPEED_TOLERANCE, mains_hz
from shinbo_cli.diagnosis.lookalikes import is_beat, is_sharp, on_shaft_harmonic
from shinbo_cli.diagnosis.search import Candidate, Search

_HIGHEST_BEARING_ORDER = 12  # above it, a row of lines is likelier a gear's than a bearing's
_SURVIVES = 4.0  # the rarity that a comb must keep once tones are flattened, where tones are likely
_LINES, _LINES_OF_NO_GEAR = 3, 5
_ATTEMPTS = 3  # a gear or hum may stand in front of the impacts


def _at_its_base(candidate: Candidate) -> Candidate:
    spectrum = candidate.view.spectrum
    base_hz = candidate.frequency_hz / divisor(spectrum, candidate.frequency_hz)
    if FEWEST_PERIODS * spectrum.resolution_hz <= base_hz < candidate.frequency_hz:
        return replace(candidate, comb=comb_at(spectrum, base_hz))
    return candidate


def _is_impacts(search: Search, candidate: Candidate, slow_bar: float) -> bool:
    frequency_hz, shaft_hz = candidate.frequency_hz, search.shaft_hz
    hum = mains_hz(frequency_hz, search.resolution_hz)
    if (
        candidate.comb.lines() < _LINES
        or is_beat(search, candidate)
        or (hum and search.target.rates_hz)
    ):
        return False
    likely_tones = candidate.comb.lines() < _LINES_OF_NO_GEAR
    if shaft_hz:
        order = frequency_hz / shaft_hz
        if on_shaft_harmonic(search, frequency_hz) or (
            not search.shaft and abs(order / 2 - 1) <= SPEED_TOLERANCE
        ):
            return False
        if order < 1 + SPEED_TOLERANCE and (
            candidate.score < slow_bar or order > 1 - SPEED_TOLERANCE
        ):
            return False
        likely_tones = order > _HIGHEST_BEARING_ORDER
    if not (hum or likely_tones) or is_sharp(candidate.comb):
        return True
    return search.rarity_without_tones(frequency_hz) >= _SURVIVES


def find_rhythm(search: Search, bar: float, slow_bar: float) -> Candidate | None:
    """The best comb that reaches the bar and is neither the shaft's, nor hum, nor a beat.

    One slower than the shaft, as a sound cage's gentle swell is, must reach `slow_bar`.
    """
    for _ in range(_ATTEMPTS):
        found = search.any_lines()
        if found is None or found.score < bar:
            return None
        found = _at_its_base(found)
        if _is_impacts(search, found, slow_bar):
            return found
        search = search.less(found)
    return None
