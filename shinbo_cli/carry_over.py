"""Impacts that reach a sensor from another sensor's bearing.

Impacts travel through the shaft and the frame, so one damaged bearing shows on the sensors of its
neighbours too: at exactly the same rate, and weaker. A bearing's own damage is strongest at its
own sensor. Channels recorded together can therefore clear each other.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from shinbo_cli.analysis import Analysis
from shinbo_cli.condition.assessment import assess
from shinbo_cli.diagnosis.verdict import PART_NAMES, STATUSES, Interval, Verdict
from shinbo_cli.units import parse_unit

RULE = "carried_over"

# Sensors on one housing, or of one make, differ by less; the way to the next bearing costs more.
_WEAKER_BY = 2.0
# Each bearing slips in its own way, by 1 to 2%, so two of one type seldom agree this closely.
_SAME_RATE_WITHIN = 0.005

Summary = dict[str, Any]
"""One channel in the `channels` of a record."""


class _Source(NamedTuple):
    ratio: float
    """How many times stronger the impacts are there."""
    channel: str


def outcome_of(analysis: Analysis) -> Summary:
    """The part of a summary that carry-over can change."""
    return {
        "status": analysis.verdict.status,
        "fault": analysis.verdict.fault,
        "condition": analysis.assessment.condition.level,
    }


def summary_of(analysis: Analysis) -> Summary:
    """What the other channels need to know of this one, as it was judged alone."""
    origin = analysis.measurement.origin
    impacts = [
        {"status": one.status, "frequency_hz": float(one.frequency_hz), "level": float(one.level)}
        for one in analysis.verdict.evidence
        if one.level
    ]
    facts = {"unit": origin.unit, "impacts": impacts, "result": None}
    return {"channel": origin.channel} | outcome_of(analysis) | facts


def _same_rate(one_hz: float, other_hz: float, duration_s: float) -> bool:
    """Within half a bin of the envelope spectrum, and the drift between two stretches."""
    return abs(one_hz - other_hz) <= 0.5 / duration_s + _SAME_RATE_WITHIN * one_hz


def _conversion(unit: str | None, to_unit: str | None) -> float:
    """The factor from one channel's unit to another's; 0 if their levels cannot be compared."""
    one, other = parse_unit(unit), parse_unit(to_unit)
    if one and other and one.integrations == other.integrations:
        return one.size / other.size
    return float(unit == to_unit)


def _source(analysis: Analysis, own: Any, channels: Sequence[Summary]) -> _Source | None:
    """The channel on which these impacts are strongest, if they are much stronger there."""
    origin = analysis.measurement.origin
    sources = [
        _Source(
            other["level"] * _conversion(channel["unit"], origin.unit) / own.level,
            channel["channel"],
        )
        for channel in channels
        if own.level and channel["channel"] != origin.channel
        for other in channel["impacts"]
        if _same_rate(own.frequency_hz, other["frequency_hz"], origin.duration_s)
        # A doubt must not replace a fault: the machine would be left with no alarm at all.
        and (own.status, other["status"]) != ("fault", "suspect")
    ]
    strongest = max(sources, default=None)
    return strongest if strongest and strongest.ratio >= _WEAKER_BY else None


def _verdict(verdict: Verdict, sources: Sequence[_Source | None]) -> Verdict:
    """The verdict from the channel's own impacts. Those with a source are only `periodic`."""
    pairs = list(zip(verdict.evidence, sources, strict=True))
    own = [one for one, source in pairs if not source]
    own.sort(key=lambda one: -STATUSES.index(one.status))
    carried = [replace(one, status="periodic") for one, source in pairs if source]
    source = next(filter(None, sources))
    sentence = (
        f"The impacts at {carried[0].frequency_hz:.1f} Hz are {source.ratio:.1f} times as strong "
        f"on channel {source.channel}, and most likely carried over from there."
    )
    # A history follows these two for each part, and must not take them for this bearing's.
    cleared = {one.part for one in carried} - {one.part for one in own}
    verdict = replace(
        verdict,
        evidence=(*own, *carried),
        depths={part: 0.0 if part in cleared else x for part, x in verdict.depths.items()},
        levels={part: 0.0 if part in cleared else x for part, x in verdict.levels.items()},
    )
    first = verdict.evidence[0]
    alike = [one.part for one in own if one.status == first.status != "periodic"]
    parts = tuple(dict.fromkeys(alike))
    if own and not sources[0]:  # what decided the verdict is the channel's own
        parts = tuple(part for part in verdict.parts if part not in cleared)
        return replace(verdict, parts=parts, reason=f"{verdict.reason} {sentence}")
    action = f"See to the bearing at channel {source.channel}; after its repair, measure again."
    if own:
        sentence += (
            f" Those at {first.frequency_hz:.1f} Hz ({PART_NAMES[first.part]}) are "
            "this channel's own."
        )
        action = verdict.action if first.status == verdict.status else action
    named = parts and (first.status == "fault" or len(parts) == 1) and parts[0] != "given"
    same_bearing = bool(parts) and first.bearing == verdict.bearing
    return replace(
        verdict,
        status=first.status,
        fault=parts[0] if named else None,
        parts=parts,
        rule=RULE,
        bearing=first.bearing if parts else None,
        shaft=verdict.shaft if same_bearing else None,
        elements=verdict.elements if same_bearing else None,
        likely_part=None,
        frequency_hz=first.frequency_hz,
        component=first.component,
        view=first.view,
        reason=sentence,
        action=action,
    )


def without_carry_over(analysis: Analysis, channels: Sequence[Summary]) -> Analysis:
    """The analysis, with the impacts that are much stronger on another channel not held against
    this one. `channels` are the summaries of those recorded with it, and may include its own.
    """
    evidence = analysis.verdict.evidence
    sources = [_source(analysis, one, channels) for one in evidence]
    if not any(sources):
        return analysis
    verdict = _verdict(analysis.verdict, sources)
    carried_hz = [one.frequency_hz for one, source in zip(evidence, sources, strict=True) if source]

    def is_carried(interval: Interval) -> bool:
        found_hz = interval.frequency_hz
        return found_hz is not None and (
            verdict.status == "periodic"
            or any(_same_rate(found_hz, hz, interval.duration_s) for hz in carried_hz)
        )

    timeline = tuple(
        replace(interval, status="periodic", fault=None) if is_carried(interval) else interval
        for interval in analysis.timeline
    )
    assessment = assess(
        analysis.measurement, analysis.machine, verdict, analysis.rpm, analysis.speed
    )
    return replace(analysis, verdict=verdict, timeline=timeline, assessment=assessment)
