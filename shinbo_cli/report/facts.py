"""The text of a report's tables."""

from collections.abc import Iterator
from dataclasses import dataclass

from shinbo_cli import __version__
from shinbo_cli.analysis import Analysis
from shinbo_cli.diagnosis.verdict import PART_NAMES, Finding
from shinbo_cli.machine.description import strike_rates_hz
from shinbo_cli.report.wording import RATE_NAMES, hertz, number, span

_ZONES = {
    "A": "as a new machine",
    "B": "acceptable",
    "C": "too high for long",
    "D": "damaging",
}


@dataclass(frozen=True)
class Indicator:
    name: str
    value: str
    unit: str = ""
    note: str = ""


@dataclass(frozen=True)
class Part:
    """A part that was searched for, or a family of lines that fits none."""

    name: str
    rate_name: str | None
    expected_hz: float | None
    score: float | None
    finding: Finding | None


def summary(analysis: Analysis, name: str | None) -> list[tuple[str, str]]:
    origin, machine = analysis.measurement.origin, analysis.machine
    bearing = "given by its frequencies" if analysis.frequencies_hz else "not given"
    bearing = machine.bearing or ("given by its geometry" if machine.geometry else bearing)
    facts = [("Machine", name)] if name else []
    facts += [
        ("Channel", origin.channel),
        ("Speed", f"{analysis.rpm:g} rpm" if analysis.rpm else "not given"),
        ("Bearing", bearing),
        ("Signal", f"{number(origin.duration_s)} s at {origin.fs_hz:,.8g} Hz"),
    ]
    if origin.recorded_at:
        facts.append(("Recorded", origin.recorded_at.isoformat(" ", "seconds")))
    return facts


def indicators(analysis: Analysis) -> Iterator[Indicator]:
    levels, unit = analysis.indicators, analysis.measurement.origin.unit or ""
    for name, value in (("RMS", levels.rms), ("Peak", levels.peak)):
        yield Indicator(name, number(value), unit, "" if unit else "unit not known")
    yield Indicator("Crest factor", number(levels.crest_factor), note="peak over RMS")
    yield Indicator("Kurtosis", number(levels.kurtosis), note="3 for plain noise")
    if levels.velocity_rms_mm_s is not None:
        yield Indicator("Velocity RMS", number(levels.velocity_rms_mm_s), "mm/s", "10 to 1000 Hz")
    if analysis.iso_zone:
        yield Indicator("ISO 20816-3", f"Zone {analysis.iso_zone}", note=_ZONES[analysis.iso_zone])


def parts(analysis: Analysis) -> list[Part]:
    verdict, rates_hz = analysis.verdict, strike_rates_hz(analysis.frequencies_hz)
    findings = {finding.part: finding for finding in reversed(verdict.evidence)}
    return [
        Part(
            PART_NAMES[part].capitalize(),
            RATE_NAMES.get(part),
            rates_hz.get(part),
            findings[part].score if part in findings else verdict.scores.get(part),
            findings.get(part),
        )
        for part in rates_hz | findings
    ]


def _machine(analysis: Analysis) -> Iterator[tuple[str, str]]:
    if analysis.rpm:
        yield "Speed", f"{analysis.rpm:g} rpm, from {analysis.rpm_origin}"
    if geometry := analysis.machine.geometry:
        yield (
            "Geometry",
            f"{geometry.elements} elements of diameter {geometry.element_diameter:g}, "
            f"pitch {geometry.pitch_diameter:g}, contact angle {geometry.contact_angle_deg:g}°",
        )
    if analysis.frequencies_hz:
        listed = (
            f"{'given' if name == 'fault_freq' else name.upper()}\u00a0{hertz(frequency_hz)}"
            for name, frequency_hz in analysis.frequencies_hz.items()
        )
        yield "Frequencies", ", ".join(listed)


def provenance(analysis: Analysis) -> Iterator[tuple[str, str]]:
    origin, settings = analysis.measurement.origin, analysis.measurement.settings
    yield "Input", f"{origin.source} ({origin.format}), channel {origin.channel}"
    yield "SHA-256", origin.sha256 or "not known"
    yield "Span", f"{span(origin.start_s, origin.duration_s)}, {origin.n_samples:,} samples"
    yield "Sample rate", f"{origin.fs_hz:,.8g} Hz, from {origin.fs_origin}"
    yield "Unit", f"{origin.unit}, from {origin.unit_origin}" if origin.unit else "not known"
    yield from _machine(analysis)
    yield (
        "Spectrogram",
        f"Hann window {settings.window}, overlap {settings.overlap}, FFT length {settings.nfft}",
    )
    penalty = f", λ {settings.penalty:g}" if settings.method == "mu" else ""
    yield (
        "Factorization",
        f"{settings.method}{penalty}, rank {settings.rank}, at most {settings.iterations} "
        f"iterations, tolerance {settings.tol:g}, seed {settings.seed}",
    )
    yield "Version", f"shinbo {__version__}"
