"""Whether a comb at a fault's rate could be something else: the shaft, the mains or a denser comb."""

from dataclasses import replace
from enum import Enum, auto

import numpy as np

from shinbo_cli.diagnosis.comb import comb_at, divisor
from shinbo_cli.diagnosis.findings import sidebands
from shinbo_cli.diagnosis.interference import mains_hz
from shinbo_cli.diagnosis.search import Candidate, Search

_SAME = 0.002  # two rates within this share, and a little of a cell, cannot be told apart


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
    shaft_hz = search.shaft_hz
    return bool(
        shaft_hz and same_rate(search, frequency_hz, round(frequency_hz / shaft_hz) * shaft_hz)
    )


def has_sidebands(search: Search, candidate: Candidate) -> bool:
    """Whether the part is one that passes through the load, and its lines show it."""
    moving = candidate.part in ("inner", "ball")
    return moving and len(sidebands(search, candidate, candidate.frequency_hz)) >= 2


def lookalike(search: Search, candidate: Candidate) -> Doubt | None:
    """The other source that would give the same lines, if there is one."""
    if candidate.smeared or has_sidebands(search, candidate):
        return None
    if mains_hz(candidate.frequency_hz, search.resolution_hz):
        return Doubt.MAINS
    return Doubt.SHAFT if on_shaft_harmonic(search, candidate.frequency_hz) else None


def is_impostor(search: Search, candidate: Candidate) -> bool:
    """Whether another source explains the lines better than the part does."""
    spectrum = candidate.view.spectrum
    # A ball that strikes one race harder than the other also has lines at half its rate.
    if divisor(spectrum, candidate.frequency_hz) > (2 if candidate.part == "ball" else 1):
        return True
    doubt = lookalike(search, candidate)
    fits_part = same_rate(search, candidate.frequency_hz, search.expected_hz(candidate.part))
    # Blades and magnetic pull swell smoothly, where impacts have many harmonics.
    smooth = candidate.comb.lines() < 3
    return (doubt is Doubt.MAINS and not fits_part) or (doubt is not None and smooth)


def hidden_by_shaft(search: Search, part: str) -> Candidate | None:
    """Impacts at a rate that is both the part's and a harmonic of the shaft.

    Such lines were set aside as the shaft's. They count after all if they are impacts that tower
    over the shaft's other harmonics.
    """
    if not search.shaft or not on_shaft_harmonic(search, search.expected_hz(part)):
        return None
    whole = replace(search, spectra=[view.spectrum for view in search.views])
    candidate = whole.lines_of(part)
    if candidate is None or candidate.comb.lines() < 3:
        return None
    frequency_hz, shaft_hz = candidate.frequency_hz, search.shaft.frequency_hz
    views = [view for view in search.views if view.trace.kind == "prewhitened"]
    for view in views:
        own = np.array(comb_at(view.spectrum, frequency_hz).heights[:3])
        harmonics_hz = frequency_hz * np.arange(1, len(own) + 1)
        beside = view.spectrum.at(np.add.outer(harmonics_hz, [-shaft_hz, shaft_hz])).max(axis=1)
        if np.all(own > np.maximum(2 * beside, 10)):
            return candidate
    return None
