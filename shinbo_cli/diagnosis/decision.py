"""Weighing the candidates of one stretch against each other.

Scores are -log10 of a false-alarm probability that allows for every view, part, rate and stretch
that was searched.
"""

from dataclasses import dataclass, field, replace

from shinbo_cli.diagnosis.comb import FEWEST_PERIODS, LINE, comb_at, divisor
from shinbo_cli.diagnosis.findings import finding
from shinbo_cli.diagnosis.interference import mains_hz
from shinbo_cli.diagnosis.lookalikes import (
    Doubt,
    has_sidebands,
    hidden_by_shaft,
    is_impostor,
    lookalike,
    on_shaft_harmonic,
    same_rate,
)
from shinbo_cli.diagnosis.search import SLIP, Candidate, Search, Target
from shinbo_cli.diagnosis.verdict import Finding
from shinbo_cli.dsp.spectrum import Spectrum

FAULT = 5.0
"""Noise alone gives a `fault` in fewer than one recording in 100,000."""
SUSPECT = 4.0

# Sound bearings show faint lines of several parts at once, from the waviness of their surfaces.
# So a second part with this share of the leader's evidence puts the leader in doubt, unless the
# leader is overwhelming: about four harmonics of 20 dB over the clutter.
RIVAL_SHARE, OVERWHELMING = 0.3, 20.0

# Unequal rolling elements make any bearing swell gently at the cage's rate, and so does a damaged
# ball. Only a broken cage knocks at it, which gives a long row of harmonics.
_CAGE_SCORE, _CAGE_LINES = 3 * FAULT, 8
_HIGHEST_BEARING_ORDER = 12  # above it, a row of lines is likelier a gear's than a bearing's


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


def _misfit(search: Search, candidate: Candidate) -> float:
    return abs(candidate.frequency_hz / search.expected_hz(candidate.part) - 1)


def _claims(search: Search, one: Candidate, other: Candidate) -> bool:
    """Whether the other's lines are the same as this one's, or its sidebands."""
    spacing_hz = search.spacing_hz(one.part) or 0.0
    return any(
        same_rate(search, other.frequency_hz, one.frequency_hz + side * spacing_hz)
        for side in (-2, -1, 0, 1, 2)
    )


def _leader(search: Search, candidates: list[Candidate]) -> tuple[Candidate, Candidate | None]:
    """The best candidate, and another that fits the very same lines about as well."""
    best = max(candidates, key=lambda c: (c.part != "given", c.score))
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
    return best, None


def _others(search: Search, leader: Candidate, candidates: list[Candidate]) -> list[Candidate]:
    """The other parts that still have lines once the leader's are gone, best first."""
    parts = [c.part for c in candidates if c.part != leader.part and not _claims(search, leader, c)]
    rest = search.less(leader) if parts else search
    found = [c for part in parts if (c := rest.lines_of(part)) and not is_impostor(search, c)]
    return sorted(found, key=lambda candidate: -candidate.plain_score)


def _also_damaged(search: Search, leader: Candidate, other: Candidate) -> bool:
    """Whether a second part strikes too, and is no by-product of the first one's blows."""
    own, leaders = (search.rarity_without_tones(c.frequency_hz) for c in (other, leader))
    fundamental = float(other.view.spectrum.at(leader.frequency_hz))
    comparable = other.comb.heights[0] >= fundamental / 10 or own >= leaders / 2
    return other.score >= 2 * FAULT and comparable and not lookalike(search, other)


def _races_and_balls(
    search: Search, candidates: list[Candidate], cage_rate: bool
) -> Judgement | None:
    leader, twin = _leader(search, candidates)
    if leader.score < SUSPECT and leader.plain_score < OVERWHELMING:
        return None
    if twin:
        return _judged(search, "suspect", [leader, twin], Doubt.SAME_RATE)
    others = _others(search, leader, [c for c in candidates if c.part != "given"])
    bar = max(SUSPECT - 1, RIVAL_SHARE * leader.plain_score)
    rivals = [other for other in others if other.plain_score >= bar]
    if rivals and leader.score < OVERWHELMING:
        return _judged(search, "suspect", [leader, *rivals], Doubt.RIVALS)
    if doubt := lookalike(search, leader):
        return _judged(search, "suspect", [leader], doubt)
    # A ball rides through the loaded zone with the cage, so its blows must rise and fall.
    steady_ball = leader.part == "ball" and not (cage_rate or has_sidebands(search, leader))
    if steady_ball and "cage" in search.target.rates_hz and leader.score < OVERWHELMING:
        return _judged(search, "suspect", [leader], Doubt.UNMODULATED)
    if leader.score < FAULT or leader.comb.lines() < 2:
        cluttered = leader.plain_score >= 2 * FAULT and leader.comb.lines() >= 2
        return _judged(search, "suspect", [leader], Doubt.CLUTTER if cluttered else Doubt.WEAK)
    return _judged(
        search, "fault", [leader, *(c for c in others if _also_damaged(search, leader, c))]
    )


def _cage_knocks(search: Search, cage: Candidate) -> bool:
    """Whether the lines run on past the sixth harmonic with little loss, as sharp blows do."""
    spectrum = search.spectra[search.views.index(cage.view)]
    heights = sorted(spectrum.at([k * cage.frequency_hz for k in range(7, 15)]))
    even = heights[3] >= max(LINE, max(cage.comb.heights) / 30)
    return cage.score >= _CAGE_SCORE and cage.comb.lines() >= _CAGE_LINES and even


def _periodic(search: Search) -> Judgement | None:
    found = search.any_lines()
    # Most machines hold some faint rhythm. Where the bearing's rates are known and show nothing,
    # another rate is worth a word only if it is loud.
    bar = OVERWHELMING if search.target.rates_hz else FAULT
    if found is None or found.score < bar or found.comb.lines() < 3:
        return None
    spectrum = found.view.spectrum
    base_hz = found.frequency_hz / divisor(spectrum, found.frequency_hz)
    if base_hz < found.frequency_hz and base_hz >= FEWEST_PERIODS * spectrum.resolution_hz:
        found = replace(found, comb=comb_at(spectrum, base_hz))
    frequency_hz, shaft_hz = found.frequency_hz, search.shaft_hz
    if on_shaft_harmonic(search, frequency_hz):
        return None
    if shaft_hz and frequency_hz < shaft_hz and found.score < _CAGE_SCORE:
        return None
    likely_tones = mains_hz(frequency_hz, search.resolution_hz) or (
        frequency_hz > _HIGHEST_BEARING_ORDER * shaft_hz if shaft_hz else found.comb.lines() < 5
    )
    if likely_tones and search.rarity_without_tones(frequency_hz) < SUSPECT:
        return None
    return _judged(search, "periodic", [found])


def _weigh(
    search: Search, found: dict[str, Candidate], bursts: Candidate | None, cage_rate: bool
) -> Judgement:
    cage = found.get("cage")
    lines = [candidate for candidate in found.values() if candidate is not cage]
    judgement = _races_and_balls(search, lines, cage_rate) if lines else None
    is_fault = judgement is not None and judgement.status == "fault"
    overwhelming = any(c.score >= OVERWHELMING for c in lines)
    if bursts and bursts.score >= SUSPECT and not overwhelming:
        if judgement is not None and is_fault and judgement.parts[:1] == ("ball",):
            return judgement
        if bursts.score >= FAULT:
            # A sharp shaft line shows that the speed held, and so that the smear is the ball's own.
            status, doubt = ("fault", None) if search.shaft else ("suspect", Doubt.SPEED)
            return _judged(search, status, [bursts], doubt)
        named = [c for c in lines if judgement and c.part in judgement.parts and c.part != "ball"]
        return _judged(search, "suspect", [bursts, *named], Doubt.RIVALS if named else Doubt.WEAK)
    if cage and not is_fault and _cage_knocks(search, cage):
        return _judged(search, "fault", [cage])
    if judgement:
        return judgement
    if cage and cage.score >= _CAGE_SCORE:
        return replace(_judged(search, "suspect", [cage], Doubt.CAGE_RATE), parts=("cage", "ball"))
    for part in search.target.rates_hz:
        if search.can_see(part) and (hidden := hidden_by_shaft(search, part)):
            return _judged(search, "suspect", [hidden], Doubt.SHAFT)
    return _periodic(search) or Judgement(target=search.target, status="no_fault")


def judge(search: Search) -> Judgement:
    parts = [part for part in search.target.rates_hz if search.can_see(part)]
    candidates = [candidate for part in parts if (candidate := search.lines_of(part))]
    found = {c.part: c for c in candidates if not is_impostor(search, c)}
    cage = next((c for c in candidates if c.part == "cage"), None)
    if cage and (ball := found.get("ball")) and ball.score > 0:
        # A damaged ball rides round with the cage, so lines at the cage's rate bear it out.
        found["ball"] = replace(ball, score=ball.score + min(ball.score, cage.plain_score))
    bursts = search.bursts_of_ball() if "ball" in parts else None
    judgement = _weigh(search, found, bursts, cage is not None)

    scores = dict.fromkeys(parts, 0.0)
    for candidate in filter(None, (*found.values(), bursts)):
        scores[candidate.part] = max(scores[candidate.part], candidate.score)
    hums_hz = [
        mains_hz(c.frequency_hz, search.resolution_hz) for c in candidates if c.score >= FAULT
    ]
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
