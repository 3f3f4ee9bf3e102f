"""How numbers and names are written in pages and figures."""

import math
from pathlib import PurePath

from shinbo_cli.diagnosis.verdict import VIEW_NAMES, Finding

NOTHING = "–"
RATE_NAMES = {"outer": "BPFO", "inner": "BPFI", "ball": "2 × BSF", "cage": "FTF"}


def number(value: float | None, digits: int = 3) -> str:
    """At least this many significant digits, with an exponent only far from 1."""
    if value is None or not math.isfinite(value):
        return NOTHING
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e7:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def hertz(frequency_hz: float | None) -> str:
    return NOTHING if frequency_hz is None else f"{number(frequency_hz, 4)}\u00a0Hz"


def band(band_hz: tuple[float, float]) -> str:
    low, high = band_hz
    if high >= 2000:
        return f"{low / 1000:.1f}–{high / 1000:.1f}\u00a0kHz"
    return f"{low:,.0f}–{high:,.0f}\u00a0Hz"


def span(start_s: float, duration_s: float) -> str:
    decimals = 1 if duration_s >= 5 else 3
    start, end = (round(time_s, decimals) for time_s in (start_s, start_s + duration_s))
    return f"{start:,.10g} to {end:,.10g}\u00a0s"


def view_name(finding: Finding) -> str:
    return f"{VIEW_NAMES[finding.view].format(finding.component)}, {band(finding.band_hz)}"


def recording_name(source: str) -> str:
    return "standard input" if source == "-" else PurePath(source).name or source
