"""Judging a long recording stretch by stretch, and the whole from its stretches."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from shinbo_cli.diagnosis.decision import Judgement
from shinbo_cli.diagnosis.interference import SPEED_TOLERANCE
from shinbo_cli.diagnosis.verdict import STATUSES, Finding

Judge = Callable[[int, float], Judgement]
"""Takes a stretch's number and a factor on the nominal speed."""

_MOST_DRIFT = 0.25  # of the nominal speed; a machine that strays further runs at another speed


def strength(judgement: Judgement) -> tuple[int, float]:
    """Orders judgements by urgency, then by evidence."""
    scores = [finding.score for finding in judgement.findings[:1]] or judgement.scores.values()
    return STATUSES.index(judgement.status), max(scores, default=0.0)


def _follow(judge: Judge, judgements: list[Judgement], numbers: range, speed: float) -> None:
    """Judge these stretches again, in turn, each at the speed that the one before it showed."""
    for number in numbers:
        nominal = judgements[number]
        if abs(speed - 1) > SPEED_TOLERANCE / 3:
            tracked = judge(number, speed)
            if STATUSES.index(tracked.status) >= STATUSES.index(nominal.status) or tracked.speed:
                judgements[number] = replace(tracked, speed=tracked.speed and tracked.speed * speed)
        if (found := judgements[number].speed) and abs(found - 1) <= _MOST_DRIFT:
            speed = found


def judge_stretches(judge: Judge, count: int) -> list[Judgement]:
    """Judge each stretch, following the speed where it drifts out of reach of the nominal one."""
    judgements = [judge(number, 1.0) for number in range(count)]
    measured = {n: j.speed for n, j in enumerate(judgements) if j.speed}
    if count > 1 and measured:
        # The longest run of stretches with a measured speed is the likeliest to be near nominal.
        runs = Counter(number - rank for rank, number in enumerate(measured))
        longest = runs.most_common(1)[0][0]
        run = [number for rank, number in enumerate(measured) if number - rank == longest]
        anchor = min(run, key=lambda number: abs(measured[number] - 1))
        _follow(judge, judgements, range(anchor + 1, count), measured[anchor])
        _follow(judge, judgements, range(anchor - 1, -1, -1), measured[anchor])
    return judgements


def overall(judgements: Sequence[Judgement]) -> tuple[int, Judgement]:
    """The stretch that speaks for the whole, and the judgement of the whole.

    The most urgent status wins, since a fault may show only under some load. Among its stretches
    the part with the most evidence in all leads, and other damaged parts are added to it.
    """
    status = max((judgement.status for judgement in judgements), key=STATUSES.index)
    alike = {n: j for n, j in enumerate(judgements) if j.status == status}
    totals: dict[tuple[str, ...], float] = {}
    for judgement in alike.values():
        totals[judgement.parts[:1]] = totals.get(judgement.parts[:1], 0.0) + strength(judgement)[1]
    ranked = sorted(
        alike, key=lambda n: (totals[alike[n].parts[:1]], strength(alike[n])), reverse=True
    )
    whole = alike[ranked[0]]
    if status == "fault":
        findings: dict[str, Finding] = {}
        for number in ranked:
            for finding in alike[number].findings:
                findings.setdefault(finding.part, finding)
        parts = tuple(part for part in findings if part != "given")
        whole = replace(whole, findings=tuple(findings.values()), parts=parts)
    scores: dict[str, float] = {}
    for judgement in judgements:
        scores |= {part: max(s, scores.get(part, 0.0)) for part, s in judgement.scores.items()}
    return ranked[0], replace(whole, scores=scores)
