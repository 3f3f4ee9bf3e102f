"""A chart drawn by matplotlib: for paper, for a browser without scripts, and for export."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from shinbo_cli.dsp.signal import Floats
from shinbo_cli.report.charts.chart import (
    DECADES,
    LABEL_ROW_PX,
    LETTER_PX,
    TRACE_COLOUR,
    Chart,
    Mark,
    MarkStyle,
)
from shinbo_cli.report.plots.sheet import (
    BELOW_PX,
    LEFT_PX,
    RIGHT_PX,
    SHAFT_AXIS_PX,
    Sheet,
    Title,
    add_shaft_axis,
    draw_trace,
)
from shinbo_cli.report.style import ORANGE, Axes, Figure, plot_text

_MARKERS = {"triangle": "v", "circle": "o"}
_MARKER_LIFT_PX = 5
_KEY_PX = 22
_LONG_TICK = 100_000  # six digits would run into the next label or off the sheet


def plot_height_px(chart: Chart) -> int:
    return 120 if chart.kind == "waveform" else 200


def placed_labels(
    marks: Sequence[Mark], view: tuple[float, float], width_px: float
) -> Iterator[tuple[Mark, float]]:
    """Each mark whose label finds room in its row, and the x of the label's middle.

    The label of a dotted line may stand to either side of it, but not under another label, whose
    peak it would seem to name.
    """
    x_per_px, taken = (view[1] - view[0]) / width_px, list[tuple[int, float, float]]()
    for mark in marks:
        if not (mark.label and view[0] <= mark.x <= view[1]):
            continue
        row, half = mark.row, (len(mark.label) + 0.6) * LETTER_PX * x_per_px / 2
        for shift in (0,) if mark.style.marker else (0, 0.7, -0.7):
            middle = min(max(mark.x + shift * half, view[0] + half), view[1] - half)
            beside = [(x, w) for other, x, w in taken if other == row]
            above = [(x, 0.0) for other, x, _ in taken if other < row and not mark.style.marker]
            if all(abs(middle - x) >= half + w for x, w in beside + above):
                taken.append((row, middle, half))
                yield mark, middle
                break


def _line_style(style: MarkStyle) -> dict[str, Any]:
    if style.marker is None:
        return {"color": style.colour, "linestyle": ":", "linewidth": 0.8}
    return {
        "color": style.colour,
        "linestyle": "",
        "marker": _MARKERS[style.marker],
        "markersize": 5 if style.marker == "triangle" else 3.5,
        "markerfacecolor": style.colour if style.filled else "white",
        "markeredgewidth": 0.8,
    }


def _draw_marks(axes: Axes, chart: Chart) -> None:
    bottom, top = axes.get_ylim()
    y_per_px = (top - bottom) / axes.bbox.height
    feet = {row: top - y_per_px * LABEL_ROW_PX * n for n, row in enumerate(chart.label_rows, 1)}
    labels = dict(placed_labels(chart.marks, chart.view, axes.bbox.width))
    # A dotted line whose label finds no room would be a riddle, and is left out.
    marks = [m for m in chart.marks if m.style.marker or not m.label or m in labels]
    for style in chart.key:
        alike = [mark for mark in marks if mark.style == style]
        if style.marker:
            points = [(mark.x, mark.y + _MARKER_LIFT_PX * y_per_px) for mark in alike]
        else:
            points = [(m.x, y) for m in alike for y in (bottom, feet.get(m.row, top), np.nan)]
        x, y = np.reshape(points, (-1, 2)).T
        axes.plot(x, y, label=style.meaning, zorder=3 if style.marker else 1, **_line_style(style))
    for mark, middle in labels.items():
        colour, foot = mark.style.colour, feet[mark.row]
        if mark.style.marker:
            axes.plot([mark.x] * 2, [mark.y, foot], color=colour, linewidth=0.5, alpha=0.5)
        label = axes.text(middle, foot + 3 * y_per_px, plot_text(mark.label), ha="center")
        label.set(color=colour, size=8, bbox={"color": "white", "pad": 0.5})


def _in_decades(chart: Chart) -> Chart:
    """The chart with the logarithms of its levels."""
    least = max(10.0**-DECADES * chart.y.max(), np.finfo(np.float64).tiny)
    marks = (replace(mark, y=np.log10(max(mark.y, least))) for mark in chart.marks)
    return replace(chart, y=np.log10(np.maximum(chart.y, least)), marks=tuple(marks))


def _tick_text(value: float) -> str:
    """Short enough for the margin: 0.002, 2e−4, 2000, 2e4."""
    if value == 0 or 0.001 <= abs(value) < 10_000:
        return f"{value:.4g}".replace("-", "−")
    digits, exponent = f"{value:.2e}".split("e")
    return f"{float(digits):g}e{int(exponent)}".replace("-", "−")


def _scale_y(axes: Axes, chart: Chart, shown: Floats) -> None:
    if chart.logarithmic:
        top, bottom = shown.max(), min(shown.min(), shown.max() - 1)
        axes.set_yticks(np.arange(np.ceil(bottom), top + 1))
        axes.yaxis.set_major_formatter(lambda value, _: _tick_text(10**value))
    else:
        top, bottom = max(chart.least_top, np.abs(shown).max()) or 1.0, 0.0
        axes.yaxis.set_major_formatter(lambda value, _: _tick_text(value))
    if chart.kind == "waveform":
        axes.set_ylim(-1.05 * top, 1.05 * top)
    else:
        axes.set_ylim(bottom, bottom + (top - bottom) / (1 - chart.headroom_px / axes.bbox.height))


def chart_figure(chart: Chart, width_px: int, title: Title | None = None) -> Figure:
    """With a title it also gets the key to its marks, which a page gives in the caption."""
    above_px, height_px = SHAFT_AXIS_PX if chart.shaft_axis else 8, plot_height_px(chart)
    key_px = _KEY_PX if title and chart.key else 0
    sheet = Sheet(width_px, above_px + height_px + BELOW_PX + key_px, title)
    axes = sheet.axes(LEFT_PX, above_px, width_px - LEFT_PX - RIGHT_PX, height_px)
    chart = _in_decades(chart) if chart.logarithmic else chart
    shown = (chart.x >= chart.view[0]) & (chart.x <= chart.view[1])
    draw_trace(axes, chart.x[shown], chart.y[shown], TRACE_COLOUR)
    if chart.shaded:
        axes.axvspan(*chart.shaded, color=ORANGE, alpha=0.14, linewidth=0)
    _scale_y(axes, chart, chart.y[shown])
    axes.set(xlim=chart.view, xlabel=chart.x_label)
    if chart.view[1] >= _LONG_TICK:
        axes.xaxis.set_major_formatter(lambda value, _: f"{value / 1000:g}k" if value else "0")
    axes.set_ylabel(f"{chart.y_label} ({plot_text(chart.y_unit)})")
    if chart.shaft_axis:
        add_shaft_axis(sheet, axes, *chart.shaft_axis)
    _draw_marks(axes, chart)
    if key_px:
        sheet.figure.legend(loc="lower center", ncols=len(chart.key), borderaxespad=0.1)
    return sheet.figure
