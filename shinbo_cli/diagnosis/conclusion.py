"""From the rule that applies and its rows to the verdict as data."""

import math
from dataclasses import replace

from shinbo_cli.diagnosis.lines.bursts import HUMP
from shinbo_cli.diagnosis.lines.envelope_spectra import EnvelopeSpectra
from shinbo_cli.diagnosis.observations import Clue, Observations
from shinbo_cli.diagnosis.readings import Reading, likely_part
from shinbo_cli.diagnosis.rules import Clues, Rule
from shinbo_cli.diagnosis.thresholds import LINE
from shinbo_cli.diagnosis.verdict import Evidence, Line, Verdict
from shinbo_cli.diagnosis.wording import Case, explain
from shinbo_cli.dsp.spectrum import Spectrum

_SIDEBAND = 1.5 * LINE  # many places are looked at, so the bar is higher than for a harmonic


def _decibels(height: float) -> float:
    return 10 * math.log10(max(height, 1e-9))


def _line(
    spectrum: Spectrum, harmonic: int, sideband: int, expected_hz: float, near_hz: float
) -> Line:
    found_hz, height = spectrum.peak_near(near_hz, spectrum.resolution_hz)
    return Line(harmonic, sideband, expected_hz, found_hz, _decibels(height))


def _bearings(clue: Clue, part: str) -> str | None:
    """The bearing, or all that cannot be told apart."""
    names = dict.fromkeys(r.window.model.name for r in clue.readings if r.part == part)
    return " or ".join(filter(None, names)) or None


def _evidence(
    clue: Clue, reading: Reading | None, status: str, spectra: EnvelopeSpectra
) -> Evidence:
    row, view, spectrum = clue.row, spectra.views[clue.row.view], spectra.spectrum(clue.row.view)
    found_hz = row.frequency_hz
    expected_hz = reading.window.expected_hz if reading else found_hz
    lines = [
        Line(n, 0, n * expected_hz, n * found_hz, _decibels(height))
        if row.is_smeared
        else _line(spectrum, n, 0, n * expected_hz, n * found_hz)
        for n, height in enumerate(row.heights, 1)
        if height >= (HUMP if row.is_smeared else LINE)
    ]
    spacing_hz = reading.spacing_hz if reading else None
    beside = [
        _line(spectrum, line.harmonic, side, line.expected_hz + side * spacing_hz, near_hz)
        for line in lines
        for side in (-2, -1, 1, 2)
        if spacing_hz and 0 < (near_hz := line.frequency_hz + side * spacing_hz) < spectrum.top_hz
    ]
    return Evidence(
        part=reading.part if reading else "unknown",
        status=status,
        expected_hz=expected_hz if reading else None,
        frequency_hz=found_hz,
        score=max(0.0, row.score),
        depth=row.depth,
        level=row.level,
        bearing=_bearings(clue, reading.part) if reading else None,
        view=view.kind,
        clipped=view.clipped,
        component=view.component,
        band_hz=view.band_hz,
        lines=tuple(lines),
        smeared=row.is_smeared,
        sideband_spacing_hz=spacing_hz,
        sidebands=tuple(line for line in beside if line.over_floor_db >= _decibels(_SIDEBAND)),
    )


def _of_each_part(seen: Observations) -> dict[str, dict[str, float]]:
    """The score, depth and level of every part that was searched for."""
    parts = dict.fromkeys((window.part for window in seen.windows), 0.0)
    scores, depths, levels = dict(parts), dict(parts), dict(parts)
    for clue in seen.clues:
        part = clue.parts[0] if clue.parts else ""
        if (
            part in parts
            and (part == "cage" or not clue.is_set_aside)
            and clue.row.score > scores[part]
        ):
            scores[part], depths[part] = clue.row.score, clue.row.depth
            levels[part] = clue.row.level or 0.0
    return {"scores": scores, "depths": depths, "levels": levels}


def conclude(seen: Observations, spectra: EnvelopeSpectra, rule: Rule, clues: Clues) -> Verdict:
    evidence = []
    for clue in clues:
        first_of_each = {reading.part: reading for reading in reversed(clue.readings)}
        readings = [first_of_each.get(part) for part in clue.parts or ("unknown",)]
        evidence += [_evidence(clue, reading, rule.status, spectra) for reading in readings]
    parts = tuple(dict.fromkeys(e.part for e in evidence if e.part not in ("given", "unknown")))
    parts += ("ball",) if parts == ("cage",) else ()
    of_parts = _of_each_part(seen)
    verdict = Verdict(
        status=rule.status,
        rule=rule.name,
        fault=parts[0] if parts and (rule.status == "fault" or len(parts) == 1) else None,
        parts=parts,
        reason="",
        action="",
        evidence=tuple(evidence),
        scores=of_parts["scores"],
        depths=of_parts["depths"],
        levels=of_parts["levels"],
    )
    if evidence:
        first, lead = evidence[0], clues[0]
        verdict = replace(
            verdict, frequency_hz=first.frequency_hz, component=first.component, view=first.view
        )
        if lead.readings:
            models = [r.window.model for r in lead.readings if r.part == first.part]
            verdict = replace(
                verdict,
                bearing=first.bearing,
                shaft=" or ".join(dict.fromkeys(model.shaft for model in models)),
                elements=models[0].elements if models[0].estimated else None,
            )
        elif not seen.target.models and not seen.elsewhere_hz:
            shaft_hz = seen.shaft_hz or seen.target.nominal_hz
            verdict = replace(
                verdict, likely_part=likely_part(lead.row, shaft_hz) if shaft_hz else None
            )
    reason, action = explain(Case(seen, clues, verdict))
    return replace(verdict, reason=reason, action=action)
