"""Weighing the candidates of one stretch against each other.

Scores are -log10 of a false-alarm probability that allows for every view, part, rate and stretch
that was searched.
"""

from dataclasses import dataclass, field, replace

from shinbo_cli.diagnosis.comb import LINE, comb_at
from shinbo_cli.diagnosis.findings import finding
from shinbo_cli.diagnosis.lookalikes import (
    Doubt,
    has_sidebands,
    hidden_by_shaft,
    hum_hz,
    is_impostor,
    lookalike,
    shaft_knocks,
)
from shinbo_cli.diagnosis.rhythm import find_rhythm
from shinbo_cli.diagnosis.rivals import leader_of, others_than
from shinbo_cli.diagnosis.search import MOST_DISCOUNT, OVERWHELMING, Candidate, Search, Target
from shinbo_cli.diagnosis.tracking import lead_s, steadied
from shinbo_cli.diagnosis.verdict import Finding
from shinbo_cli.diagnosis.views import Trace, views_of
from shinbo_cli.dsp.spectrum import Spectrum

FAULT = 5.0
"""Noise alone gives a `fault` in fewer than one recording in 100,000."""
SUSPECT = 4.0

# Sound bearings show faint lines of several parts at once, from the waviness of their surfaces.
# So a second part with this share of the leader's evidence puts the leader in doubt, unless the
# leader is overwhelming.
RIVAL_SHARE = 0.3

# Beats and waviness can give two or three lines, so fewer than four need half as much again.
_SHARP_LINES, _BLUNT = 4, 1.5

_HUMP_ON_SHAFT = 0.015  # a hump is placed no better than this
_STEADY = 0.005  # a speed that wanders less cannot make a hump several percent wide

# Unequal rolling elements make any bearing swell gently at the cage's rate, and so does a damaged
# ball. Only a broken cage knocks at it, which gives five harmonics within 15 dB of each other.
_CAGE_SCORE, _CAGE_LINES, _CAGE_LEVEL = 2.5 * FAULT, 5, 0.03


@dataclass(frozen=True, kw_only=True, eq=False)
class Judgement:
    """What one stretch shows."""

    target: Target
    status: str
    findings: tuple[Finding, ...] = ()
    parts: tuple[str, ...] = ()
    doubt: Doubt | None = None
    scores: dict[str, float] = field(default_factory=dict)
    hum_hz: float | None = None
    """Mains hum that lay within reach of a fault's rate."""
    shaft_knocks: bool = False
    speed: float | None = None
    """The measured speed over the nominal one, where the shaft or a fault shows it."""
    proof: Spectrum | None = None

    @property
    def fault(self) -> str | None:
        """The damaged part, or the one part under suspicion."""
        return (
            self.parts[0] if self.parts and (self.status == "fault" or not self.parts[1:]) else None
        )


def _judged(
    search: Search, status: str, found: list[Candidate], doubt: Doubt | None = None
) -> Judgement:
    return Judgement(
        target=search.target,
        status=status,
        findings=tuple(finding(search, candidate, status) for candidate in found),
        parts=tuple(c.part for c in found if c.part not in ("given", "unknown")),
        doubt=doubt,
        proof=found[0].view.spectrum,
    )


def _also_damaged(search: Search, leader: Candidate, other: Candidate) -> bool:
    """Whether a second part strikes too, and is no by-product of the first one's blows."""
    comparable = other.comb.heights[0] >= float(other.view.spectrum.at(leader.frequency_hz)) / 30
    return other.score >= 2 * FAULT and comparable and not lookalike(search, other)


def _races_and_balls(
    search: Search, candidates: list[Candidate], cage_rate: bool
) -> Judgement | None:
    leader, twin = leader_of(search, candidates)
    if leader.score < SUSPECT and leader.plain_score < OVERWHELMING:
        return None
    if twin:
        return _judged(search, "suspect", [leader, twin], Doubt.SAME_RATE)
    others = others_than(search, leader, [c for c in candidates if c.part != "given"])
    bar = max(SUSPECT - 1, RIVAL_SHARE * leader.plain_score)
    level = max(LINE, leader.comb.heights[0] / 2)
    rivals = [
        other
        for other in others
        if other.plain_score >= bar or leader.view.spectrum.at(other.frequency_hz) >= level
    ]
    if rivals and leader.score < OVERWHELMING:
        return _judged(search, "suspect", [leader, *rivals], Doubt.RIVALS)
    if doubt := lookalike(search, leader):
        return _judged(search, "suspect", [leader], doubt)
    # A ball rides through the loaded zone with the cage, so its blows must rise and fall.
    steady_ball = leader.part == "ball" and not (cage_rate or has_sidebands(search, leader))
    if steady_ball and "cage" in search.target.rates_hz and leader.score < OVERWHELMING:
        return _judged(search, "suspect", [leader], Doubt.UNMODULATED)
    lines = leader.comb.lines()
    if lines < 2 or leader.score < FAULT * (1 if lines >= _SHARP_LINES else _BLUNT):
        cluttered = leader.plain_score >= 2 * FAULT and lines >= 2
        return _judged(search, "suspect", [leader], Doubt.CLUTTER if cluttered else Doubt.WEAK)
    return _judged(
        search, "fault", [leader, *(c for c in others if _also_damaged(search, leader, c))]
    )


def _cage_knocks(cage: Candidate) -> bool:
    """Whether the first harmonics are all there and about level, as sharp blows make them."""
    heights = comb_at(cage.view.spectrum, cage.frequency_hz).heights[:_CAGE_LINES]
    return cage.score >= _CAGE_SCORE and min(heights) >= max(LINE, max(heights) * _CAGE_LEVEL)


def _held_speed(search: Search) -> bool:
    """Whether a sharp shaft line shows that a hump is not just a line at a changing speed."""
    return search.shaft is not None and search.shaft.wander <= _STEADY


def _humps(search: Search, part: str) -> Candidate | None:
    """The part's humps, unless they are a harmonic of a shaft that was seen to wander."""
    humps = (
        search.humps_of(part) if part in search.target.rates_hz and search.can_see(part) else None
    )
    if humps and search.shaft and not (part == "ball" and _held_speed(search)):
        order = humps.frequency_hz / search.shaft.frequency_hz
        if abs(round(order) / order - 1) < _HUMP_ON_SHAFT:
            return None
    return humps


def _with_bursts(
    search: Search, bursts: Candidate, of_lines: Judgement | None, lines: list[Candidate]
) -> Judgement:
    """A ball's bursts outweigh other parts' lines, which a damaged ball also stirs up."""
    named = of_lines.parts if of_lines else ()
    if of_lines and of_lines.status == "fault" and named[:1] == ("ball",):
        return of_lines
    if bursts.score >= FAULT:
        if _held_speed(search):
            return _judged(search, "fault", [bursts])
        return _judged(search, "suspect", [bursts], Doubt.SPEED)
    rivals = [c for c in lines if c.part in named and c.part != "ball"]
    return _judged(search, "suspect", [bursts, *rivals], Doubt.RIVALS if rivals else Doubt.WEAK)


def _without_lines(search: Search, cage: Candidate | None) -> Judgement:
    """What remains to be said when no race or ball shows lines."""
    if cage and cage.score >= _CAGE_SCORE:
        return replace(_judged(search, "suspect", [cage], Doubt.CAGE_RATE), parts=("cage", "ball"))
    for part in ("outer", "inner", "given"):
        if (humps := _humps(search, part)) and humps.score >= 2 * FAULT:
            return _judged(search, "suspect", [humps], Doubt.SPEED)
    # Most machines hold some faint rhythm. Where the bearing's rates are known and show nothing,
    # another rate is worth a word only if it is loud.
    bars = (OVERWHELMING, MOST_DISCOUNT) if search.target.rates_hz else (FAULT, OVERWHELMING)
    rhythm = find_rhythm(search, *bars, _CAGE_SCORE)
    if rhythm:
        return _judged(search, "periodic", [rhythm])
    return Judgement(target=search.target, status="no_fault", shaft_knocks=shaft_knocks(search))


def _weigh(
    search: Search, found: dict[str, Candidate], bursts: Candidate | None, cage_rate: bool
) -> Judgement:
    cage = found.get("cage")
    lines = [candidate for candidate in found.values() if candidate is not cage]
    judgement = _races_and_balls(search, lines, cage_rate) if lines else None
    if bursts and bursts.score >= SUSPECT and all(c.score < OVERWHELMING for c in lines):
        return _with_bursts(search, bursts, judgement, lines)
    if cage and _cage_knocks(cage) and not (judgement and judgement.status == "fault"):
        return _judged(search, "fault", [cage])
    return judgement or _without_lines(search, cage)


def _candidate(search: Search, part: str) -> Candidate | None:
    candidate = search.lines_of(part)
    if candidate and hum_hz(candidate) and is_impostor(search, candidate):
        candidate = search.less(candidate).lines_of(part) or candidate  # a fault behind the hum
    if round(search.expected_hz(part) / (search.shaft_hz or 1)) in search.target.near_orders():
        hidden = hidden_by_shaft(search, part)
        if hidden and (candidate is None or candidate.score < min(hidden.score, OVERWHELMING)):
            return hidden
    return candidate


def judge(search: Search) -> Judgement:
    parts = [part for part in search.target.rates_hz if search.can_see(part)]
    candidates = [candidate for part in parts if (candidate := _candidate(search, part))]
    found = {c.part: c for c in candidates if not is_impostor(search, c)}
    cage = next((c for c in candidates if c.part == "cage"), None)
    if cage and (ball := found.get("ball")) and ball.score > 0:
        # A damaged ball rides round with the cage, so lines at the cage's rate bear it out.
        found["ball"] = replace(ball, score=ball.score + min(ball.score, cage.plain_score))
    bursts = _humps(search, "ball")
    judgement = _weigh(search, found, bursts, cage is not None)

    scores = dict.fromkeys(parts, 0.0)
    for candidate in filter(None, (*found.values(), bursts)):
        scores[candidate.part] = max(scores[candidate.part], candidate.score)
    if not parts and judgement.status == "no_fault" and (rhythm := search.any_lines()):
        candidates.append(rhythm)
    hums_hz = [hum_hz(candidate) for candidate in candidates if candidate.score >= FAULT]
    speed = search.speed if search.shaft else None
    if judgement.status == "fault" and speed is None:
        speed = judgement.findings[0].frequency_hz / search.expected_hz(judgement.findings[0].part)
    return replace(
        judgement,
        scores=scores,
        hum_hz=next(filter(None, hums_hz), None),
        speed=speed,
        proof=judgement.proof or search.views[-1].spectrum,
    )


def judge_traces(traces: list[Trace], target: Target) -> Judgement:
    """Judge a stretch, and again at a steady speed if a wandering one may have blurred a fault."""
    search = Search.of(views_of(traces, target.top_hz), target)
    judgement = judge(search)
    if judgement.status == "fault":
        return judgement
    parts = [part for part in target.fast_rates_hz if search.can_see(part)]
    found = filter(None, map(search.lines_of, parts))
    best = max(found, key=lambda candidate: candidate.plain_score, default=None)
    if (
        best
        and best.plain_score >= FAULT
        and (lead := lead_s(best.view, best.frequency_hz)) is not None
    ):
        steady = judge(Search.of(views_of(steadied(traces, lead), target.top_hz), target))
        if steady.status == "fault" and not steady.findings[0].smeared:
            return steady
    return judgement
