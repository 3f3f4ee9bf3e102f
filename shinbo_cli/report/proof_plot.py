"""The plot that proves a verdict: its envelope spectrum, under a ruler of each part's harmonics."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from shinbo_cli.analysis import Analysis
from shinbo_cli.diagnosis.verdict import Finding
from shinbo_cli.dsp.signal import Floats
from shinbo_cli.dsp.spectrum import Spectrum
from shinbo_cli.machine.description import strike_rates_hz
from shinbo_cli.report.sheet import BELOW_PX, LEFT_PX, RIGHT_PX, WIDE_PX, Sheet, Title, draw_trace
from shinbo_cli.report.style import BLUE, GREY, INK, RULE, VERMILION, Axes, Figure
from shinbo_cli.report.wording import RATE_NAMES, hertz

_SIDE_PX = 128  # right of a wide plot, for the ruler's frequencies
_MUTED_BLUE = "#7FA9C6"  # lets the marked lines stand out
_ROW_PX, _LEGEND_LINE_PX = 15, 18
_RULER_HARMONICS = 12  # more would turn the cage's row into a solid bar
_FEWEST_HARMONICS = 3
_MOST_HARMONICS, _MOST_HARMONICS_NARROW = 10, 5  # at which sidebands still stand apart
_BLIND_TOP_HZ = 600.0  # four harmonics of most faults at common motor speeds
_TALL_DB = 13.0  # twice the power of the highest peaks of noise
_LEAST_TOP_DB = 24.0  # so that the peaks of noise, near 10 dB, never fill the plot


@dataclass(frozen=True)
class _Row:
    name: str
    rate_hz: float
    note: str
    found: bool


def decibels(power: Floats) -> Floats:
    return 10 * np.log10(np.maximum(power, 1e-12))


def shown_top_hz(analysis: Analysis, most_harmonics: int) -> float:
    """How far an envelope spectrum is drawn: past the lines found and every part's first."""
    rates_hz = strike_rates_hz(analysis.frequencies_hz).values()
    fastest_hz = max(rates_hz, default=0.0)
    if not analysis.verdict.evidence:
        return 4.5 * fastest_hz or (20 * analysis.rpm / 60 if analysis.rpm else _BLIND_TOP_HZ)
    first, *others = analysis.verdict.evidence
    last = max([_FEWEST_HARMONICS, *(line.harmonic for line in first.lines)])
    fastest_hz = max([fastest_hz, *(finding.frequency_hz for finding in others)])
    return max(1.2 * fastest_hz, (min(last, most_harmonics) + 0.6) * first.frequency_hz)


def _rows(analysis: Analysis) -> list[_Row]:
    """The parts found come last, the leading one next to the spectrum."""
    findings, rows = analysis.verdict.evidence, []
    if analysis.rpm:
        rows.append(_Row("Shaft", analysis.rpm / 60, hertz(analysis.rpm / 60), found=False))
    for part, rate_hz in reversed(strike_rates_hz(analysis.frequencies_hz).items()):
        if all(finding.part != part for finding in findings):
            note = f"{RATE_NAMES.get(part, '')} {hertz(rate_hz)}".strip()
            rows.append(_Row(part.capitalize(), rate_hz, note, found=False))
    for finding in reversed(findings):
        name = "Impacts" if finding.part == "unknown" else finding.part.capitalize()
        rate_hz = finding.frequency_hz
        rows.append(_Row(name, rate_hz, f"found {hertz(rate_hz)}", found=True))
    return rows


def _harmonics_hz(rate_hz: float, top_hz: float) -> Floats:
    return rate_hz * np.arange(1.0, min(_RULER_HARMONICS, top_hz // rate_hz) + 1)


def _draw_ruler(axes: Axes, rows: list[_Row], top_hz: float, *, notes: bool) -> None:
    axes.set(xlim=(0, top_hz), ylim=(len(rows) - 0.5, -0.5))
    axes.set_axis_off()
    beside = axes.get_yaxis_transform()
    for level, row in enumerate(rows):
        at_hz = _harmonics_hz(row.rate_hz, top_hz)
        colour, weight = (VERMILION, "bold") if row.found else (GREY, "normal")
        axes.axhline(level, color=RULE, linewidth=0.6, zorder=0)
        axes.vlines(at_hz, level - 0.3, level + 0.3, colour, linewidth=2.2 if row.found else 1)
        labels = [(row.name, -4, "right", 0), *([(row.note, 6, "left", 1)] if notes else [])]
        for text, shift, side, end in labels:
            axes.annotate(
                text,
                (end, level),
                (shift, 0),
                xycoords=beside,
                textcoords="offset points",
                ha=side,
                va="center_baseline",
                size=8,
                weight=weight,
                color=INK if row.found else GREY,
            )


def _draw_guides(axes: Axes, rows: list[_Row], top_hz: float) -> None:
    """Drop the leading finding's harmonics, and every other part's first, through the spectrum."""
    leading = rows[-1] if rows and rows[-1].found else None
    found_hz = list(_harmonics_hz(leading.rate_hz, top_hz)) if leading else []
    other_hz = [row.rate_hz for row in rows if row is not leading and row.name != "Shaft"]
    look: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "zorder": 1}
    axes.vlines(found_hz, 0, 1, VERMILION, linewidth=3, alpha=0.13, **look)
    if other_hz:
        label = "Other parts" if found_hz else "Where a fault would show"
        axes.vlines(other_hz, 0, 1, GREY, "dotted", label=label, linewidth=0.8, **look)


def _peaks(proof: Spectrum, lines_hz: Iterable[float], top_hz: float) -> tuple[Floats, Floats]:
    """Where the lines are, and the height of the drawn spectrum there."""
    at_hz = np.array([hz for hz in lines_hz if hz <= top_hz])
    bins = np.round(at_hz / proof.step_hz).astype(int)
    power = np.array([proof.power[max(0, at - 1) : at + 2].max() for at in bins])
    return at_hz, np.maximum(decibels(power), 0)


def _mark_uncounted(
    axes: Axes, proof: Spectrum, finding: Finding, top_hz: float, lift_db: float
) -> None:
    """Mark the tall harmonics that the verdict set aside, which would otherwise look overlooked."""
    counted = {line.harmonic for line in finding.lines}
    skipped = [order for order in range(1, max(counted, default=0)) if order not in counted]
    at_hz, height_db = _peaks(proof, (order * finding.frequency_hz for order in skipped), top_hz)
    if (tall := height_db > _TALL_DB).any():
        (marks,) = axes.plot(at_hz[tall], height_db[tall] + lift_db, "v", label="Not counted")
        marks.set(color=VERMILION, markersize=5, markerfacecolor="white", markeredgewidth=0.9)


def _mark_lines(axes: Axes, proof: Spectrum, finding: Finding, top_hz: float) -> None:
    lift_db = 7 * axes.get_ylim()[1] / axes.bbox.height
    at_hz, height_db = _peaks(proof, (line.frequency_hz for line in finding.lines), top_hz)
    axes.vlines(at_hz, 0, height_db, VERMILION, linewidth=1.4, zorder=3)
    axes.plot(at_hz, height_db + lift_db, "v", color=VERMILION, markersize=6, label="Harmonic")
    free_hz = 0.0
    for hz, db in zip(at_hz, height_db, strict=True):
        if hz >= free_hz:
            label = f"{round(hz / finding.frequency_hz)}×"
            axes.text(hz, db + 2.2 * lift_db, label, ha="center", size=8, weight="bold")
            free_hz = hz + 24 * top_hz / axes.bbox.width
    _mark_uncounted(axes, proof, finding, top_hz, lift_db)
    at_hz, height_db = _peaks(proof, (line.frequency_hz for line in finding.sidebands), top_hz)
    if len(at_hz):
        axes.vlines(at_hz, 0, height_db, INK, linewidth=0.7, zorder=2.5)
        (rings,) = axes.plot(at_hz, height_db + 0.4 * lift_db, "o", color=INK, label="Sideband")
        rings.set(markersize=4, markerfacecolor="white", markeredgewidth=0.9, zorder=3)


def proof_figure(analysis: Analysis, width_px: int, title: Title | None = None) -> Figure:
    proof, rows = analysis.proof, _rows(analysis)
    assert proof is not None
    ruler_px, plot_px = _ROW_PX * len(rows), max(190, width_px // 4)
    legend_px = _LEGEND_LINE_PX * (2 if width_px < WIDE_PX else 1)
    sheet = Sheet(width_px, 8 + ruler_px + plot_px + BELOW_PX + legend_px, title)
    across_px = width_px - LEFT_PX - (RIGHT_PX if sheet.narrow or not rows else _SIDE_PX)
    most_harmonics = _MOST_HARMONICS_NARROW if sheet.narrow else _MOST_HARMONICS
    top_hz = min(shown_top_hz(analysis, most_harmonics), proof.top_hz)
    if rows:
        ruler = sheet.axes(LEFT_PX, 4, across_px, ruler_px)
        _draw_ruler(ruler, rows, top_hz, notes=not sheet.narrow)

    axes = sheet.axes(LEFT_PX, 8 + ruler_px, across_px, plot_px)
    shown = proof.frequencies_hz <= top_hz
    level_db = decibels(proof.power[shown])
    colour = _MUTED_BLUE if analysis.verdict.evidence else BLUE
    draw_trace(axes, proof.frequencies_hz[shown], np.maximum(level_db, -1), colour)
    axes.set(xlim=(0, top_hz), ylim=(0, max(_LEAST_TOP_DB, 1.2 * level_db.max())))
    axes.set(xlabel="Envelope frequency (Hz)", ylabel="Over noise floor (dB)")
    if analysis.verdict.evidence:
        _mark_lines(axes, proof, analysis.verdict.evidence[0], top_hz)
    _draw_guides(axes, rows, top_hz)
    if entries := len(axes.get_legend_handles_labels()[0]):
        columns = 2 if sheet.narrow and entries > 3 else entries
        middle = 0.5 if sheet.narrow else (LEFT_PX + across_px / 2) / width_px
        sheet.figure.legend(
            loc="upper center", bbox_to_anchor=(middle, legend_px / sheet.figure.bbox.height),
            ncols=columns, borderaxespad=0, borderpad=0.2, labelspacing=0.2,
            handlelength=1.4, handletextpad=0.4, columnspacing=1.2,
        )  # fmt: skip
    return sheet.figure
