"""The decision: one ordered table of named rules. The first that applies gives the verdict."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from shinbo_cli.diagnosis.lines.rows import Row
from shinbo_cli.diagnosis.observations import Clue, Observations
from shinbo_cli.diagnosis.readings import Reading
from shinbo_cli.diagnosis.sources import Source
from shinbo_cli.diagnosis.thresholds import (
    BLOWS,
    CERTAIN,
    DEEP,
    FAINT,
    IMPULSIVE,
    MANY_LINES,
    PRESENT,
    SKID,
    SLIP,
)

Clues = tuple[Clue, ...]
Test = Callable[[Observations], Clues | None]
"""Gives the rows that the verdict rests on, which may be none; or None if it does not apply."""


@dataclass(frozen=True)
class Rule:
    name: str
    status: str
    test: Test

    @property
    def summary(self) -> str:
        return " ".join((self.test.__doc__ or "").split("\n\n")[0].split())


def _stands_out(row: Row) -> bool:
    """Whether a row is deeper than a sound bearing's.

    The deepest of many views flatters lines that are barely certain, so shallow ones need more.
    """
    if row.is_under_noise:  # which may hide more than the half that is certain
        return row.clear_depth >= FAINT / 1.5
    return row.depth >= (FAINT if row.score >= 2 * CERTAIN and not row.is_smeared else DEEP)


def _is_blows(row: Row) -> bool:
    """Sound cages and gears swell too, and deeply, but their bands are not full of impacts."""
    return row.depth >= (DEEP if row.impulsiveness >= IMPULSIVE else BLOWS)


def _named(seen: Observations) -> Clue | None:
    """The leading row, if it fits a described part and is deeper than a sound bearing's."""
    lead = seen.lead
    return lead if lead and lead.readings and _stands_out(lead.row) else None


def _is_damage(clue: Clue) -> bool:
    return clue.row.depth >= DEEP and len(clue.parts) == 1 and clue.readings[0].is_backed


def near_miss(seen: Observations) -> Clues | None:
    """Deep lines lie just outside a race's window, as a skidding cage or a wrong size gives."""
    lead = seen.lead
    if not (lead and seen.shaft) or lead.readings or lead.row.depth < DEEP:
        return None
    for window in seen.windows:
        if window.part in ("outer", "inner") and window.holds(lead.row.frequency_hz, SKID - SLIP):
            reading = Reading(window, seen.shaft.frequency_hz, None, False, 1.0)
            return (replace(lead, readings=(reading,)),)
    return None


def unexplained_lines(seen: Observations) -> Clues | None:
    """The strongest row matches nothing that was described, so no weaker one names a part."""
    lead = seen.lead
    if not lead or lead.readings:
        return None
    if seen.target.models:
        hides_a_part = any(c.readings and c.is_open and _stands_out(c.row) for c in seen.clues)
        return (lead,) if lead.row.clear_depth >= DEEP or hides_a_part else None
    if not seen.target.range_hz:  # the row may be a harmonic of the shaft, or of its gears
        return (lead,) if lead.row.clear_depth >= DEEP else None
    # With a speed and no bearing to judge by, faint lines count if they are plainly impacts.
    is_impacts = lead.row.lines >= MANY_LINES and lead.row.score_without_tones >= PRESENT
    is_impacts &= lead.row.frequency_hz >= seen.target.slowest_hz
    return (lead,) if is_impacts or _stands_out(lead.row) else None


def lookalike(seen: Observations) -> Clues | None:
    """The lines fit a part, but hum, a drive or a shaft's harmonic would give the same."""
    return (lead,) if (lead := _named(seen)) and lead.source else None


def two_readings(seen: Observations) -> Clues | None:
    """The same lines fit two parts, and neither sidebands nor the speed tell which."""
    return (lead,) if (lead := _named(seen)) and len(lead.parts) > 1 else None


def unconfirmed_part(seen: Observations) -> Clues | None:
    """The lines fit a part by their rate alone: the speed was not seen, or sidebands disagree."""
    return (lead,) if (lead := _named(seen)) and not lead.readings[0].is_backed else None


def ball_bursts(seen: Observations) -> Clues | None:
    """Deep bursts at a rolling element's rate, while the shaft held its speed."""
    lead = _named(seen)
    return (
        (lead,)
        if lead and lead.row.is_smeared and lead.parts == ("ball",) and _is_damage(lead)
        else None
    )


def deep_lines(seen: Observations) -> Clues | None:
    """Certain lines at a part's rate, as deep as only damage makes them."""
    lead = _named(seen)
    if not lead or lead.row.is_smeared or lead.row.depth < DEEP:
        return None
    found = {lead.parts[0]: lead}
    for clue in seen.clues:
        if not clue.source and clue.row.score >= 2 * CERTAIN and _is_damage(clue):
            found.setdefault(clue.parts[0], clue)
    return tuple(found.values())


def lines_under_noise(seen: Observations) -> Clues | None:
    """Lines at a part's rate that would be deep without the recording's white noise floor."""
    lead = _named(seen)
    applies = lead and lead.row.clear_depth >= DEEP and lead.row.score >= 2 * CERTAIN
    return (lead,) if lead and applies and lead.row.is_under_noise else None


def cage_blows(seen: Observations) -> Clues | None:
    """Blows once in each turn of the cage: a broken cage, or as likely a damaged element."""
    return (cage,) if (cage := seen.cage) and _is_blows(cage.row) else None


def shallow_lines(seen: Observations) -> Clues | None:
    """Lines at a part's rate, deeper than a sound bearing's but not as deep as damage."""
    return (lead,) if (lead := _named(seen)) else None


def slow_blows(seen: Observations) -> Clues | None:
    """Blows repeat more slowly than a race or an element strikes, at no described rate."""
    slow = (clue for clue in seen.clues if clue.source is Source.SLOW and not clue.readings)
    return next(((c,) for c in slow if _is_blows(c.row) and c.row.score >= 2 * CERTAIN), None)


def cannot_show(seen: Observations) -> Clues | None:
    """The recording is too short, or sampled too slowly, to show a fault."""
    return () if seen.obstacle else None


def speed_not_followed(seen: Observations) -> Clues | None:
    """The speed changes and could not be followed, which smears a fault's lines away."""
    return () if seen.speed_is_lost else None


def speed_disagrees(seen: Observations) -> Clues | None:
    """The shaft seems to turn far from the given speed, so the wrong rates were searched."""
    return () if seen.elsewhere_hz and seen.target.models else None


def knock_each_turn(seen: Observations) -> Clues | None:
    """No bearing fault, but something knocks once in each turn of the shaft."""
    return () if any(row.is_sharp and _is_blows(row) for row in seen.shaft_rows) else None


def irregular_impacts(seen: Observations) -> Clues | None:
    """No bearing fault, but strong impacts come at no steady rate."""
    steady = (clue.row.depth >= BLOWS for clue in seen.clues if clue.is_set_aside)
    return () if seen.impulsiveness >= IMPULSIVE and not any(steady) else None


def nothing_deep(seen: Observations) -> Clues | None:
    """No lines at a part's rate, or only the faint ones that sound bearings have."""
    return ()


RULES = tuple(
    Rule(test.__name__, status, test)
    for test, status in (
        (near_miss, "suspect"),
        (unexplained_lines, "periodic"),
        (lookalike, "suspect"),
        (two_readings, "suspect"),
        (unconfirmed_part, "suspect"),
        (ball_bursts, "fault"),
        (deep_lines, "fault"),
        (lines_under_noise, "fault"),
        (cage_blows, "suspect"),
        (shallow_lines, "suspect"),
        (slow_blows, "periodic"),
        (cannot_show, "inconclusive"),
        (speed_not_followed, "inconclusive"),
        (speed_disagrees, "inconclusive"),
        (knock_each_turn, "no_fault"),
        (irregular_impacts, "no_fault"),
        (nothing_deep, "no_fault"),
    )
)


def decide(seen: Observations) -> tuple[Rule, Clues]:
    """The first rule that applies, and the rows that it rests on."""
    return next((rule, clues) for rule in RULES if (clues := rule.test(seen)) is not None)
