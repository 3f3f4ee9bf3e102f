"""A chart drawn by Bokeh, for zoom and cursors.

This module builds empty Bokeh plots and packs the data. In the browser, templates/charts.js fills
each plot with the part that is in view.
"""

import base64
import hashlib
import json
from dataclasses import asdict, dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from bokeh import models
from bokeh.embed import json_item
from bokeh.resources import Resources
from markupsafe import Markup

from shinbo_cli.dsp.signal import Floats
from shinbo_cli.report.charts.chart import DECADES, LABEL_ROW_PX, LETTER_PX, TRACE_COLOUR, Chart
from shinbo_cli.report.charts.still import plot_height_px
from shinbo_cli.report.plots.sheet import BELOW_PX, LEFT_PX, RIGHT_PX, SHAFT_AXIS_PX
from shinbo_cli.report.style import GREY, INK, ORANGE, RULE
from shinbo_cli.text import printable

MOST_POINTS = 20_000
"""Of one chart. At 11 bytes each, five charts take 1.1 MB of the page."""
_CURSOR_COLOUR = "#7B2CBF"
_FONT = "system-ui, sans-serif"
# On a logarithmic axis charts.js draws the logarithms, and keeps the ticks to whole ones.
_TICK_TEXT = """
const value = ticker.min_interval === 1 ? 10 ** tick : tick;
return String(Number(value.toPrecision(9))).replace(/^-/, "−");
"""


@dataclass(frozen=True)
class Scripts:
    data: Markup
    """JSON that is safe inside a script element."""
    code: tuple[Markup, ...]
    hashes: tuple[str, ...]
    """Of the code, for the page's security policy, which lets no other script run."""


def kept_points(y: Floats, whole: int) -> np.ndarray:
    """The indices of at most MOST_POINTS values.

    They are the first `whole`, then the least and the greatest of each equal group of the rest.
    """
    if len(y) <= MOST_POINTS:
        return np.arange(len(y))
    size = -(-(len(y) - whole) // ((MOST_POINTS - whole) // 2))
    groups = np.pad(y[whole:], (0, (whole - len(y)) % size), "edge").reshape(-1, size)
    starts = whole + size * np.arange(len(groups))
    extremes = np.union1d(starts + groups.argmin(axis=1), starts + groups.argmax(axis=1))
    return np.concatenate([np.arange(whole), extremes])


def _source(name: str, *columns: str) -> models.ColumnDataSource:
    return models.ColumnDataSource({column: [] for column in columns}, name=name)


def _event(name: str, kind: str) -> models.CustomJS:
    """Passes one of Bokeh's events to the chart's element."""
    code = "document.getElementById(id).dispatchEvent(new CustomEvent(kind, {detail: cb_obj.x}))"
    return models.CustomJS(args={"id": f"{name}-plot", "kind": kind}, code=code, module=False)


def _axis(label: str | None, ticks: int, **more: Any) -> models.LinearAxis:
    ticker = models.BasicTicker(desired_num_ticks=ticks, num_minor_ticks=0)
    formatter: Any = models.CustomJSTickFormatter(args={"ticker": ticker}, code=_TICK_TEXT)
    return models.LinearAxis(
        # Bokeh would take a bare string with dollars in it for a formula.
        axis_label=models.PlainText(text=printable(label)) if label else None,
        axis_label_text_font=_FONT,
        axis_label_text_font_size="11px",
        axis_label_text_font_style="normal",
        axis_label_text_color=INK,
        major_label_text_font=_FONT,
        major_label_text_color=GREY,
        axis_line_color=GREY,
        major_tick_line_color=GREY,
        major_tick_in=0,
        major_tick_out=4,
        ticker=ticker,
        formatter=formatter,
        **more,
    )


def _add_axes(plot: models.Plot, chart: Chart) -> None:
    left = _axis(f"{chart.y_label} ({chart.y_unit})", 5, name="y_axis")
    plot.add_layout(left, "left")
    plot.add_layout(models.Grid(dimension=1, ticker=left.ticker, grid_line_color=RULE))
    plot.add_layout(_axis(chart.x_label, 8, name="x_axis"), "below")
    if chart.shaft_axis:
        plot.extra_x_ranges = {"shaft": models.Range1d(name="shaft_range")}
        plot.add_layout(_axis(None, 8, x_range_name="shaft", name="shaft_axis"), "above")


def _add_glyphs(plot: models.Plot, chart: Chart) -> None:
    """From the back to the front."""
    if chart.shaded:
        low, high = chart.shaded
        plot.add_glyph(
            models.ColumnDataSource({"low": [low], "high": [high]}),
            models.VStrip(x0="low", x1="high", fill_color=ORANGE, fill_alpha=0.14, line_alpha=0),
        )
    for name, look in (("guides", {"line_dash": [2, 3]}), ("leaders", {"line_alpha": 0.35})):
        plot.add_glyph(
            _source(name, "x", "low", "high", "colour"),
            models.Segment(x0="x", x1="x", y0="low", y1="high", line_color="colour", **look),
        )
    plot.add_glyph(
        _source("cursor", "x", "width", "alpha"),
        models.VSpan(x="x", line_color=_CURSOR_COLOUR, line_width="width", line_alpha="alpha"),
    )
    plot.add_glyph(_source("trace", "x", "y"), models.Line(x="x", y="y", line_color=TRACE_COLOUR))
    plot.add_glyph(
        _source("markers", "x", "y", "marker", "size", "colour", "fill"),
        models.Scatter(
            x="x", y="y", marker="marker", size="size", line_color="colour", fill_color="fill"
        ),
    )
    plot.add_glyph(
        _source("labels", "x", "y", "text", "colour"),
        models.Text(
            x="x", y="y", text="text", text_color="colour", text_font={"value": _FONT},
            text_font_size="11px", text_align="center", background_fill_color="white",
        ),
    )  # fmt: skip


def _plot(name: str, chart: Chart) -> models.Plot:
    above_px = SHAFT_AXIS_PX if chart.shaft_axis else 8
    zoom = models.BoxZoomTool(dimensions="width")
    plot = models.Plot(
        name="plot",
        x_range=models.Range1d(start=chart.view[0], end=chart.view[1]),
        y_range=models.Range1d(),
        sizing_mode="stretch_width",
        height=above_px + plot_height_px(chart) + BELOW_PX,
        min_border_top=above_px,
        min_border_bottom=BELOW_PX,
        min_border_left=LEFT_PX,
        min_border_right=RIGHT_PX,
        outline_line_color=None,
        toolbar=models.Toolbar(tools=[zoom], active_drag=zoom),
        toolbar_location=None,
    )
    _add_axes(plot, chart)
    _add_glyphs(plot, chart)
    plot.js_on_event("tap", _event(name, "pick"))
    plot.js_on_event("rangesupdate", _event(name, "view"))
    plot.js_on_change("inner_width", _event(name, "view"))
    return plot


def _packed(values: Floats) -> str:
    return base64.b64encode(values.astype("<f4").tobytes()).decode()


def _description(name: str, chart: Chart) -> dict[str, Any]:
    # The low end of a spectrum, where lines are close together, keeps its full resolution.
    kept = kept_points(chart.y, 0 if chart.kind == "waveform" else MOST_POINTS // 2)
    scale = float(np.abs(chart.y).max()) or 1.0
    return {
        "id": f"{name}-plot",
        "item": json_item(_plot(name, chart)),
        "kind": chart.kind,
        "x": _packed(chart.x[kept]),
        "y": _packed(chart.y[kept] / scale),
        "scale": scale,
        "unit": printable(chart.y_unit),
        "view": chart.view,
        "decades": DECADES,
        "leastTop": chart.least_top,
        "shaftPerX": chart.shaft_axis and chart.shaft_axis[1],
        "heightPx": plot_height_px(chart),
        "headroomPx": chart.headroom_px,
        "labelRows": chart.label_rows,
        "rowPx": LABEL_ROW_PX,
        "letterPx": LETTER_PX,
        "marks": [
            asdict(mark.style)
            | {"x": mark.x, "y": mark.y, "label": printable(mark.label), "row": mark.row}
            for mark in chart.marks
        ],
    }


@cache
def _code() -> tuple[str, ...]:
    bokeh = Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw
    return *bokeh, (files("shinbo_cli.report") / "templates" / "charts.js").read_text("utf-8")


def scripts(charts: dict[str, Chart]) -> Scripts:
    data = json.dumps([_description(name, chart) for name, chart in charts.items()], default=float)
    digests = (hashlib.sha256(code.encode()).digest() for code in _code())
    return Scripts(
        data=Markup(data.replace("<", "\\u003c")),
        code=tuple(map(Markup, _code())),
        hashes=tuple(f"sha256-{base64.b64encode(digest).decode()}" for digest in digests),
    )
