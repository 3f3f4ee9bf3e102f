"""A candidate's evidence, line by line."""

import math
from collections.abc import Iterable

from shinbo_cli.diagnosis.comb import LINE
from shinbo_cli.diagnosis.search import Candidate, Search
from shinbo_cli.diagnosis.smear import HUMP
from shinbo_cli.diagnosis.verdict import Finding, Line
from shinbo_cli.dsp.spectrum import Spectrum

_SIDEBAND = 1.5 * LINE  # many places are looked at, so the bar is higher than for a harmonic


def _line(
    spectrum: Spectrum, harmonic: int, sideband: int, expected_hz: float, near_hz: float
) -> Line:
    found_hz, height = spectrum.peak_near(near_hz, spectrum.step_hz)
    return Line(harmonic, sideband, expected_hz, found_hz, 10 * math.log10(max(height, 1e-9)))


def sidebands(
    search: Search, candidate: Candidate, expected_hz: float, harmonics: Iterable[int]
) -> tuple[Line, ...]:
    """The lines one and two spacings from these harmonics."""
    spacing_hz = search.spacing_hz(candidate.part)
    if not spacing_hz or candidate.smeared or candidate.part == "unknown":
        return ()
    if candidate.part == "ball" or not search.shaft:
        spacing_hz *= candidate.frequency_hz / search.expected_hz(candidate.part)
    # From the spectrum that has lost its shaft harmonics, which would pass for sidebands.
    spectrum = search.spectra[search.views.index(candidate.view)]
    lines = [
        _line(spectrum, harmonic, side, harmonic * expected_hz + side * spacing_hz, near_hz)
        for harmonic in harmonics
        for side in (-2, -1, 1, 2)
        if 0 < (near_hz := harmonic * candidate.frequency_hz + side * spacing_hz) < spectrum.top_hz
    ]
    return tuple(line for line in lines if line.over_floor_db >= 10 * math.log10(_SIDEBAND))


def finding(search: Search, candidate: Candidate, status: str) -> Finding:
    known = candidate.part in search.target.rates_hz
    found_hz = candidate.frequency_hz
    expected_hz = search.target.rates_hz[candidate.part] if known else found_hz
    lines = []
    for harmonic, height in enumerate(candidate.comb.heights, 1):
        at_hz = (harmonic * expected_hz, harmonic * found_hz)
        if candidate.smeared and height >= HUMP:
            lines.append(Line(harmonic, 0, *at_hz, 10 * math.log10(height)))
        elif not candidate.smeared and height >= LINE:
            lines.append(_line(candidate.view.spectrum, harmonic, 0, *at_hz))
    beside = sidebands(search, candidate, expected_hz, [line.harmonic for line in lines])
    trace = candidate.view.trace
    return Finding(
        part=candidate.part,
        status=status,
        expected_hz=expected_hz if known else None,
        frequency_hz=found_hz,
        score=max(0.0, candidate.score),
        view=trace.kind,
        clipped=candidate.view.clipped,
        component=trace.component,
        band_hz=trace.band_hz,
        lines=tuple(lines),
        smeared=candidate.smeared,
        sideband_spacing_hz=search.spacing_hz(candidate.part) if beside else None,
        sidebands=beside,
    )
