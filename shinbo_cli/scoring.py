"""Measurement + Machine → Analysis."""

import numpy as np

from shinbo_cli.analysis import Analysis
from shinbo_cli.diagnosis.components import band_hz, rank_components
from shinbo_cli.diagnosis.machine import Machine, strike_rates_hz
from shinbo_cli.diagnosis.severity import iso_zone
from shinbo_cli.diagnosis.verdict import Finding, Interval, Line, Verdict
from shinbo_cli.dsp.spectrum import envelope_spectrum, over_floor
from shinbo_cli.measurement import Measurement


def score(measurement: Measurement, machine: Machine, harmonics: int) -> Analysis:
    origin = measurement.origin
    rpm, rpm_origin = (machine.rpm, "--rpm") if machine.rpm else (origin.rpm, origin.rpm_origin)
    frequencies_hz = machine.frequencies_hz(rpm)
    rates = strike_rates_hz(frequencies_hz)
    if measurement.obstacle:
        verdict = Verdict(status="inconclusive", reason=measurement.obstacle[0], action=measurement.obstacle[1])
        return Analysis(verdict=verdict, components=(), timeline=(), warnings=measurement.warnings, measurement=measurement, machine=machine, harmonics=harmonics, rpm=rpm, rpm_origin=rpm_origin, frequencies_hz=frequencies_hz, iso_zone=None, segment=None, proof=None)
    segment = measurement.segments[0]
    fit = segment.factorization
    components = rank_components(fit, origin.fs_hz, measurement.frame_rate_hz, [hz for p, hz in rates.items() if p != "cage"], harmonics)
    best = components[0]
    proof = over_floor(envelope_spectrum(fit.H[best.index - 1], measurement.frame_rate_hz))
    hz = best.frequency_hz or 1.0
    part = min(rates, key=lambda p: abs(rates[p] - hz)) if rates else "unknown"

    def line(k: int, side: int) -> Line:
        at = k * hz + side * (rpm or 0) / 60
        db = 10 * np.log10(np.interp(at, proof.frequencies_hz, proof.power))
        return Line(k, side, k * rates.get(part, hz), at, float(db))

    lines = tuple(x for k in range(1, 7) if (x := line(k, 0)).over_floor_db > 10)
    sides = tuple(x for k in range(1, 4) for s in (-1, 1) if part == "inner" and (x := line(k, s)).over_floor_db > 10)
    scores = dict.fromkeys(rates, 0.0)
    verdict = Verdict(status="no_fault", reason="No lines stand out.", action="Keep to the usual schedule.", scores=scores)
    if len(lines) > 1:
        status = "fault" if rates else "periodic"
        finding = Finding(part=part, status=status, expected_hz=rates.get(part), frequency_hz=hz, score=lines[0].over_floor_db, view="component", component=best.index, band_hz=band_hz(fit.W[:, best.index - 1], origin.fs_hz), lines=lines, sidebands=sides, sideband_spacing_hz=rpm / 60 if sides and rpm else None)
        verdict = Verdict(status=status, fault=part if rates else None, parts=(part,) if rates else (), frequency_hz=hz, component=best.index, view="component", reason=f"Impacts repeat at {hz:.1f} Hz.", action="Plan to replace the bearing.", evidence=(finding,), scores=scores | {part: finding.score})
    zone, why = iso_zone(measurement.indicators.velocity_rms_mm_s, machine, rpm)
    timeline = (Interval(*measurement.span_s(segment.start, segment.stop), verdict.status, verdict.fault, verdict.frequency_hz, max(verdict.scores.values(), default=0.0)),)
    return Analysis(verdict=verdict, components=components, timeline=timeline, warnings=measurement.warnings + ((why,) if why else ()), measurement=measurement, machine=machine, harmonics=harmonics, rpm=rpm, rpm_origin=rpm_origin, frequencies_hz=frequencies_hz, iso_zone=zone, segment=segment, proof=proof)
