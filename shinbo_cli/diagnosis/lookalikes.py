"""Whether a comb at a fault's rate could be something else: the shaft, hum, a beat."""

from dataclasses import replace
from enum import Enum, auto

from shinbo_cli.diagnosis.comb import LINE, Comb, comb_at, divisor, towers
from shinbo_cli.diagnosis.findings import sidebands
from shinbo_cli.diagnosis.interference import MAINS_HZ, Shaft, mains_hz
from shinbo_cli.diagnosis.search import PRESENT, Candidate, Search

_SAME = 0.002  # two rates within this share, and a little of a cell, cannot be told apart
_BEAT_HARMONIC = 0.08  # even the deepest beat has its second harmonic over 11 dB down
_SHARP_LINES, _SHARP_LEVEL = 7, 0.02  # this many within 17 dB


class Doubt(Enum):
    """Why a finding is only suspect."""

    WEAK = auto()
    CLUTTER = auto()
    RIVALS = auto()
    SAME_RATE = auto()
    SHAFT = auto()
    MAINS = auto()
    CAGE_RATE = auto()
    UNMODULATED = auto()
    SPEED = auto()


def same_rate(search: Search, one_hz: float, other_hz: float) -> bool:
    return abs(one_hz - other_hz) <= _SAME * one_hz + 0.3 * search.resolution_hz


def on_shaft_harmonic(search: Search, frequency_hz: float) -> bool:
    if not search.shaft_hz:
        return False
    order = round(frequency_hz / search.shaft_hz)
    # A speed that was not measured is exact, or else says nothing at this precision.
    shaft = search.shaft or Shaft(search.shaft_hz, _SAME * search.shaft_hz)
    error_hz = shaft.error_hz + shaft.wander * shaft.frequency_hz
    reach_hz = order * error_hz + 0.3 * search.resolution_hz
    return abs(frequency_hz - order * search.shaft_hz) <= reach_hz


def has_sidebands(search: Search, candidate: Candidate) -> bool:
    """Whether the part is one that passes through the load, and its lines show it."""
    moving = candidate.part in ("inner", "ball")
    return moving and len(sidebands(search, candidate, candidate.frequency_hz, (1, 2, 3))) >= 2


def hum_hz(candidate: Candidate) -> float | None:
    """The mains frequency, or its double, of which the lines are the fundamental or a harmonic."""
    spectrum = candidate.view.spectrum
    for n in sorted({1, *(round(candidate.frequency_hz / hz) or 1 for hz in MAINS_HZ)}):
        base_hz = mains_hz(candidate.frequency_hz / n, spectrum.resolution_hz / n)
        if base_hz and (n == 1 or spectrum.at(candidate.frequency_hz / n) >= 2 * LINE):
            return base_hz
    return None


def shaft_knocks(search: Search) -> bool:
    """Whether the shaft's own harmonics are those of one sharp knock in each turn."""
    if not search.shaft:
        return False
    return any(is_sharp(comb_at(v.spectrum, search.shaft.frequency_hz)) for v in search.views)


def lookalike(search: Search, candidate: Candidate) -> Doubt | None:
    """The other source that would give the same lines, if there is one."""
    if candidate.smeared or has_sidebands(search, candidate):
        return None
    if search.shaft and on_shaft_harmonic(search, candidate.frequency_hz):
        return Doubt.SHAFT
    if hum_hz(candidate):
        return Doubt.MAINS
    # Two knocks in each turn look like a ball that spins at twice the shaft's rate.
    spins_at_two = candidate.part == "ball" and 2 in search.target.near_orders()
    if (spins_at_two and not search.shaft) or on_shaft_harmonic(search, candidate.frequency_hz):
        return Doubt.SHAFT
    return None


def is_beat(search: Search, candidate: Candidate) -> bool:
    """Whether the lines are the beat of two tones: all but smooth, and gone once tones are flat."""
    tallest, *rest = sorted(candidate.comb.heights, reverse=True)
    smooth = max(rest, default=0.0) < tallest * _BEAT_HARMONIC
    if not smooth or has_sidebands(search, candidate):
        return False
    return search.rarity_without_tones(candidate.frequency_hz) < PRESENT


def is_sharp(comb: Comb) -> bool:
    """Whether the harmonics keep their height as only impacts make them."""
    return comb.lines(max(1.0, max(comb.heights) * _SHARP_LEVEL / LINE)) >= _SHARP_LINES


def is_impostor(search: Search, candidate: Candidate) -> bool:
    """Whether another source explains the lines better than the part does."""
    spectrum = candidate.view.spectrum
    # A ball that strikes one race harder than the other also has lines at half its rate.
    if divisor(spectrum, candidate.frequency_hz) > (2 if candidate.part == "ball" else 1):
        return True
    if is_beat(search, candidate):
        return True
    doubt = lookalike(search, candidate)
    fits_part = same_rate(search, candidate.frequency_hz, search.expected_hz(candidate.part))
    # Blades and magnetic pull swell smoothly, where impacts have many harmonics.
    smooth = candidate.comb.lines() < 3
    return (doubt is Doubt.MAINS and not fits_part) or (doubt is not None and smooth)


def hidden_by_shaft(search: Search, part: str) -> Candidate | None:
    """Impacts at a rate that fits both the part and a harmonic of the shaft.

    Such lines were set aside as the shaft's. They count after all if they are impacts that tower
    over the shaft's other harmonics.
    """
    if not search.shaft:
        return None
    candidate = replace(search, spectra=[view.spectrum for view in search.views]).lines_of(part)
    if candidate is None or candidate.comb.lines() < 3:
        return None
    order = round(candidate.frequency_hz / search.shaft.frequency_hz)
    # A ball's own sidebands would have survived, so for it the lines must also be plain impacts:
    # sharp, or still there once the tones are flat.
    plain = candidate.part != "ball" or is_sharp(candidate.comb)
    for view in [candidate.view] if plain else search.views_without_tones:
        own = view.spectrum.at([harmonic * candidate.frequency_hz for harmonic in (1, 2, 3)])
        level = own.min() >= max(LINE, _SHARP_LEVEL * own.max())
        if level and towers(view.spectrum, candidate.frequency_hz, order):
            return candidate
    return None
