"""Which part owns a row of lines when several could, and which others remain after it."""

from dataclasses import replace

from shinbo_cli.diagnosis.lookalikes import has_sidebands, is_impostor, same_rate
from shinbo_cli.diagnosis.search import SLIP, Candidate, Search


def _misfit(search: Search, candidate: Candidate) -> float:
    return abs(candidate.frequency_hz / search.expected_hz(candidate.part) - 1)


def _claims(search: Search, one: Candidate, other: Candidate) -> bool:
    """Whether the other's lines are the same as this one's, or its sidebands."""
    spacing_hz = search.spacing_hz(one.part) or 0.0
    return any(
        same_rate(search, other.frequency_hz, one.frequency_hz + side * spacing_hz)
        for side in (-2, -1, 0, 1, 2)
    )


def leader_of(search: Search, candidates: list[Candidate]) -> tuple[Candidate, Candidate | None]:
    """The best candidate, and another that fits the very same lines about as well."""
    best = max(candidates, key=lambda candidate: candidate.score)
    if best.part == "given":  # a part at the same rate says more
        named = (
            c
            for c in candidates
            if c is not best and same_rate(search, best.frequency_hz, c.frequency_hz)
        )
        best = next(named, best)
    for other in candidates:
        if other is best or other.part == "given" or other.plain_score < best.plain_score / 2:
            continue
        if not same_rate(search, best.frequency_hz, other.frequency_hz):
            # An inner race's sideband can outgrow its carrier and land on another part's rate.
            if other.part == "inner" and _claims(search, other, best):
                return other, None
            continue
        near, far = sorted((best, other), key=lambda c: _misfit(search, c))
        modulated = [c for c in (near, far) if has_sidebands(search, c)]
        if len(modulated) == 1:
            return modulated[0], None
        clear = _misfit(search, far) - _misfit(search, near) > SLIP and search.shaft
        return near, None if clear else far
    # A fault's own sideband can pass for the shaft's line, and move one part's range on to another.
    other_part = {"inner": "ball", "ball": "inner"}.get(best.part)
    if other_part in search.target.rates_hz and not has_sidebands(search, best):
        renamed = replace(best, part=other_part)
        if search.could_be(other_part, best.frequency_hz) and has_sidebands(search, renamed):
            return renamed, best
    return best, None


def others_than(search: Search, leader: Candidate, candidates: list[Candidate]) -> list[Candidate]:
    """The other parts that still have lines once the leader's are gone, best first."""
    parts = [c.part for c in candidates if c.part != leader.part and not _claims(search, leader, c)]
    rest = search.less(leader) if parts else search
    found = [c for part in parts if (c := rest.lines_of(part)) and not is_impostor(search, c)]
    return sorted(found, key=lambda candidate: -candidate.plain_score)
