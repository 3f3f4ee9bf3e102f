"""A figure laid out in pixels, and the drawing that its plots share.

Fixed margins line up the axes of separate figures, and halve the time to draw them.
"""

from functools import partial
from typing import Any

import numpy as np

from shinbo_cli.dsp.signal import Band, Floats
from shinbo_cli.report.style import GREY, INK, PIXELS_PER_INCH, Axes, new_figure, plot_text
from shinbo_cli.report.wording import band

WIDE_PX, NARROW_PX = 870, 350
TILE_PX = WIDE_PX // 3
LEFT_PX, RIGHT_PX, BELOW_PX = 68, 18, 40
"""Room beside a plot for its tick labels and the name of its axis."""
SHAFT_AXIS_PX = 26
"""Room above a plot for an axis in orders or turns."""
_TITLE_PX, _TITLE_INSET_PX = 52, 8

Title = tuple[str, str]
"""A heading, and the users' text under it."""


class Sheet:
    """Places are measured from the top left, under the title if there is one."""

    def __init__(self, width_px: int, height_px: int, title: Title | None = None) -> None:
        self.width_px, self._height_px = width_px, height_px
        self._whole_px = height_px + (_TITLE_PX if title else 0)
        self.figure = new_figure(width_px, self._whole_px, fitted=False)
        if title:
            self.write(title[0], _TITLE_INSET_PX, 22 - _TITLE_PX, size=11, weight="bold")
            self._write_shortened(title[1], 40 - _TITLE_PX)

    @property
    def narrow(self) -> bool:
        return self.width_px < WIDE_PX

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        bottom = self._height_px - top - height
        across, up = self.width_px, self._whole_px
        axes = self.figure.add_axes((left / across, bottom / up, width / across, height / up))
        axes.locator_params(axis="x", nbins=min(12, max(3, int(width / 40))), steps=[1, 2, 5, 10])
        axes.locator_params(axis="y", nbins=max(3, int(height / 24)), steps=[1, 2, 5, 10])
        return axes

    def write(self, text: str, left: float, baseline: float, **look: Any) -> None:
        place = left / self.width_px, (self._height_px - baseline) / self._whole_px
        self.figure.text(*place, text, **look)

    def _write_shortened(self, text: str, baseline: float) -> None:
        """Write users' text, leaving out as much of its middle as does not fit."""
        self.write(plot_text(text), _TITLE_INSET_PX, baseline, color=GREY, size=9)
        label, kept = self.figure.texts[-1], len(text)
        room_px = self.width_px - 2 * _TITLE_INSET_PX
        while (width_px := label.get_window_extent(dpi=PIXELS_PER_INCH).width) > room_px:
            kept = int(kept * min(0.95, room_px / width_px))
            label.set_text(plot_text(f"{text[: kept // 2]}…{text[len(text) - kept // 2 :]}"))


def column_starts(count: int, columns: float) -> np.ndarray:
    """Where each of at most `columns` equal groups of `count` values begins."""
    groups = min(count, max(1, int(columns)))
    return np.arange(groups) * count // groups


def min_max(x: Floats, lows: Floats, highs: Floats, columns: float) -> tuple[Floats, Floats]:
    """A line through the least and greatest value of each column, so that no spike is lost."""
    starts = column_starts(len(x), columns)
    middles = (x[starts] + x[np.append(starts[1:], len(x)) - 1]) / 2
    extremes = np.column_stack([np.fmin.reduceat(lows, starts), np.fmax.reduceat(highs, starts)])
    return np.repeat(middles, 2), extremes.ravel()


def draw_trace(axes: Axes, x: Floats, y: Floats, colour: str, linewidth: float = 0.7) -> None:
    """Draw a series of any length with no more points than a sharp screen can show."""
    columns = 2 * axes.bbox.width
    if len(x) > 2 * columns:
        x, y = min_max(x, y, y, columns)
    axes.plot(x, y, color=colour, linewidth=linewidth, snap=False)


def add_shaft_axis(sheet: Sheet, axes: Axes, name: str, per_x: float) -> None:
    """Add an axis along the top, on which one unit of x is `per_x`."""
    above = axes.secondary_xaxis(
        "top", functions=(partial(np.multiply, per_x), partial(np.multiply, 1 / per_x))
    )
    above.locator_params(axis="x", nbins=int(axes.bbox.width / 50), steps=[1, 2, 5, 10])
    above.xaxis.set_major_formatter("{x:g}")
    sheet.write(name, LEFT_PX - 14, SHAFT_AXIS_PX - 9, ha="right", size=8)


def add_colour_bar(sheet: Sheet, image: Any, name: str) -> None:
    """In the top right corner."""
    bar_px = 124 if sheet.narrow else 200
    axes = sheet.axes(sheet.width_px - RIGHT_PX - bar_px, 15, bar_px, 6)
    sheet.figure.colorbar(image, axes, orientation="horizontal").outline.set_visible(False)
    axes.tick_params(length=2, pad=1.5, labelsize=7.5)
    axes.set_title(name, size=8, pad=3, loc="right")


def mark_band(sheet: Sheet, axes: Axes, band_hz: Band, unit_hz: float, name: str) -> None:
    """Mark a band of the y axis with dashed lines and a bar, and name it in the top left corner."""
    low, high = np.clip(np.divide(band_hz, unit_hz), *axes.get_ylim())
    across = axes.get_yaxis_transform()
    axes.hlines([low, high], 0, 1, INK, linewidth=0.7, transform=across)
    axes.hlines([low, high], 0, 1, "white", "dashed", linewidth=0.7, transform=across)
    edge = 1 + 5 / axes.bbox.width
    axes.vlines(edge, low, high, INK, linewidth=3, transform=across, clip_on=False)
    sheet.write(f"{name}\n{band(band_hz)}", axes.bbox.x0, 28, size=8, linespacing=1.4)


def frequency_unit(top_hz: float) -> tuple[float, str]:
    """The size in Hz and the name of the unit that keeps an axis's labels short."""
    return (1000.0, "kHz") if top_hz >= 2000 else (1.0, "Hz")


def short_scale(largest: float) -> tuple[float, str]:
    """A power of 1000 to divide by so that tick labels stay short, and its text, as "10⁻⁶"."""
    if not largest > 0 or 0.01 <= largest < 2000:
        return 1.0, ""
    exponent = max(-300, 3 * int(np.floor(np.log10(largest) / 3)))
    raised = str(exponent).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return 10.0**exponent, f"10{raised}"
