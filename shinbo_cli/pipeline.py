"""Measurement + Machine → Analysis."""

from collections.abc import Callable, Collection
from dataclasses import replace

from shinbo_cli.analysis import Analysis
from shinbo_cli.condition.assessment import assess
from shinbo_cli.diagnosis.components import Component, rank_components
from shinbo_cli.diagnosis.coverage import coverage
from shinbo_cli.diagnosis.decision import Judgement, judge_traces
from shinbo_cli.diagnosis.envsi import TOLERANCE
from shinbo_cli.diagnosis.search import Target
from shinbo_cli.diagnosis.stretches import Stretch, stretches
from shinbo_cli.diagnosis.timeline import judge_stretches, overall, strength
from shinbo_cli.diagnosis.verdict import VIEW_NAMES, Interval, Verdict
from shinbo_cli.diagnosis.wording import explain
from shinbo_cli.dsp.envelopes import USABLE_SHARE
from shinbo_cli.machine.description import Machine, strike_rates_hz
from shinbo_cli.measure.measurement import Measurement, Segment

_MEND_GAPS = "Check the sensor, its cable and the recorder; then measure again."
_TYPICAL_LOWEST_ORDER = 3.5  # stands in for the speed when only the fault rates are given


def _judge(stretch: Stretch, target: Target, kinds: Collection[str]) -> Judgement:
    traces = [trace for trace in stretch.traces() if trace.kind in kinds]
    return judge_traces(traces, target)


def _when(status: str, timeline: tuple[Interval, ...]) -> str:
    """Where in the recording the status holds, unless that is everywhere."""
    holding = [interval for interval in timeline if interval.status == status]
    if len(holding) == len(timeline):
        return ""
    seen_s, all_s = (sum(i.duration_s for i in intervals) for intervals in (holding, timeline))
    return f"; this shows in {seen_s:.0f} of {all_s:.0f} s, first from {holding[0].start_s:.0f} s"


def _mostly_unusable(measurement: Measurement, timeline: tuple[Interval, ...]) -> str | None:
    """Why a sound part clears no bearing: the sensor was dead for most of the recording."""
    judged_s, all_s = sum(i.duration_s for i in timeline), measurement.origin.duration_s
    if judged_s >= all_s / 2:
        return None
    return f"Only {judged_s:.0f} of {all_s:.0f} s are usable; they show no fault."


def _verdict(whole: Judgement, target: Target, timeline: tuple[Interval, ...]) -> Verdict:
    reason, action = explain(whole, target, _when(whole.status, timeline))
    first = whole.findings[0] if whole.findings else None
    return Verdict(
        status=whole.status,
        fault=whole.fault,
        parts=whole.parts,
        frequency_hz=first.frequency_hz if first else None,
        component=first.component if first else None,
        view=first.view if first else None,
        reason=reason,
        action=action,
        evidence=whole.findings,
        scores=whole.scores,
    )


def _components(
    measurement: Measurement, segment: Segment, verdict: Verdict, target: Target, harmonics: int
) -> tuple[tuple[Component, ...], tuple[str, ...]]:
    """The components, ranked at the rates that were found or else at those asked, and a warning."""
    found_hz = [finding.frequency_hz for finding in verdict.evidence]
    # The cage's harmonics are so close that they would catch the most of any noise.
    asked_hz = list(target.fast_rates_hz.values())
    components = rank_components(
        segment.factorization,
        segment.bands_hz,
        frame_rate_hz=measurement.frame_rate_hz,
        rates_hz=found_hz or asked_hz or list(target.rates_hz.values()),
        tolerance=0.0 if found_hz else TOLERANCE,
        harmonics=harmonics,
    )
    rate_hz = components[0].frequency_hz or max(found_hz or asked_hz, default=0.0)
    carried = int(measurement.frame_rate_hz / 2 / rate_hz) if rate_hz else harmonics
    if carried >= harmonics:
        return components, ()
    return components, (
        f"ENVSI counts only {carried} of {harmonics} harmonics of {rate_hz:.4g} Hz; the verdict "
        "is not affected, and a smaller --window counts more",
    )


def _diagnosed(
    base: Analysis, target: Target, kinds: Collection[str], progress: Callable[[float], None] | None
) -> Analysis:
    measurement = base.measurement
    slowest_hz = min(target.fast_rates_hz.values(), default=0.0)
    parts = stretches(measurement, target.shaft_hz or slowest_hz / _TYPICAL_LOWEST_ORDER)
    target = replace(target, stretches=len(parts))

    def judge_stretch(number: int, speed: float) -> Judgement:
        if progress and speed == 1:
            progress(number / len(parts))
        # Only one spectrum is shown, and it is made again below.
        judgement = _judge(parts[number], target.scaled(speed), kinds)
        return replace(judgement, proof=None) if len(parts) > 1 else judgement

    judgements = judge_stretches(judge_stretch, len(parts))
    top_hz = USABLE_SHARE * max(envelope.rate_hz for envelope in parts[0].segments[0].envelopes)
    reach = coverage(
        target, max(part.span_s[1] for part in parts), measurement.origin.fs_hz, top_hz
    )
    if reach.obstacle:
        judgements = [
            replace(j, status="inconclusive") if j.status == "no_fault" else j for j in judgements
        ]
    timeline = tuple(
        Interval(
            *part.span_s,
            j.status,
            j.fault,
            j.findings[0].frequency_hz if j.findings else None,
            strength(j)[1],
        )
        for part, j in zip(parts, judgements, strict=True)
    )
    number, whole = overall(judgements)
    verdict = _verdict(whole, target, timeline)
    if reach.obstacle and verdict.status == "inconclusive":
        verdict = replace(verdict, reason=reach.obstacle[0], action=reach.obstacle[1])
    elif verdict.status == "no_fault" and (gap := _mostly_unusable(measurement, timeline)):
        verdict = replace(verdict, status="inconclusive", reason=gap, action=_MEND_GAPS)
    segment = parts[number].segments[0]
    components, warnings = _components(measurement, segment, verdict, target, base.harmonics)
    return replace(
        base,
        verdict=verdict,
        components=components,
        timeline=timeline,
        warnings=base.warnings + reach.warnings + warnings,
        segment=segment,
        proof=whole.proof or _judge(parts[number], whole.target, kinds).proof,
    )


def score(
    measurement: Measurement,
    machine: Machine,
    harmonics: int,
    *,
    kinds: Collection[str] = tuple(VIEW_NAMES),
    progress: Callable[[float], None] | None = None,
) -> Analysis:
    """Judge a measurement for this machine, from the envelopes of these kinds."""
    origin = measurement.origin
    rpm, rpm_origin = (machine.rpm, "--rpm") if machine.rpm else (origin.rpm, origin.rpm_origin)
    frequencies_hz = machine.frequencies_hz(rpm)
    reason, action = measurement.obstacle or ("", "")
    verdict = Verdict(status="inconclusive", reason=reason, action=action)
    analysis = Analysis(
        verdict=verdict,
        components=(),
        timeline=(),
        warnings=measurement.warnings,
        measurement=measurement,
        machine=machine,
        harmonics=harmonics,
        rpm=rpm,
        rpm_origin=rpm_origin,
        frequencies_hz=frequencies_hz,
        assessment=assess(measurement, machine, verdict, rpm, None),
        shaft_hz=rpm and rpm / 60,
        segment=None,
        proof=None,
    )
    if not measurement.obstacle:
        target = Target(strike_rates_hz(frequencies_hz), rpm and rpm / 60)
        analysis = _diagnosed(analysis, target, kinds, progress)
    assessment = assess(measurement, machine, analysis.verdict, rpm, None)
    return replace(
        analysis, assessment=assessment, warnings=analysis.warnings + assessment.warnings
    )
