"""A spectrum or waveform with its marks, as data that both matplotlib and Bokeh can draw."""

from dataclasses import dataclass, field

import numpy as np

from shinbo_cli.dsp.signal import Floats
from shinbo_cli.report.style import GREY, INK, VERMILION

TRACE_COLOUR = "#3F86B5"
LABEL_ROW_PX, LETTER_PX = 15, 7.2
"""The height of a row of labels, and the width allowed for each of their letters."""
MARKER_ROOM_PX = 14
"""Between the highest point of a trace and the labels."""
DECADES = 5
"""The most that a logarithmic axis spans."""


@dataclass(frozen=True)
class MarkStyle:
    meaning: str
    colour: str
    marker: str | None
    """"triangle" or "circle" on the peak; None for a dotted line through the whole chart."""
    filled: bool = True
    row: int = 0
    """Of labels, from the top. Lines of the bearing have their own, so that none is crowded out."""


MARK_STYLES = {
    "harmonic": MarkStyle("Harmonic of the impacts", VERMILION, "triangle"),
    "uncounted": MarkStyle("Not counted", VERMILION, "triangle", filled=False),
    "sideband": MarkStyle("Sideband", INK, "circle", filled=False),
    "expected": MarkStyle("Expected rate", GREY, None, row=1),
    "machine": MarkStyle("Line of the machine", INK, "triangle", row=1),
    "peak": MarkStyle("Other peak", GREY, "triangle", filled=False, row=1),
    "impact": MarkStyle("When an impact is due", VERMILION, None),
}


@dataclass(frozen=True)
class Mark:
    kind: str
    """A key of MARK_STYLES."""
    x: float
    y: float = 0.0
    label: str = ""
    raised: bool = False
    """Whether the label stands in the top row, whatever its kind."""

    @property
    def row(self) -> int:
        return 0 if self.raised else self.style.row

    @property
    def style(self) -> MarkStyle:
        return MARK_STYLES[self.kind]


@dataclass(frozen=True, kw_only=True, eq=False)
class Chart:
    title: str
    kind: str
    """"amplitude" or "decibels" against Hz, or "waveform" against ms."""
    x: Floats
    y: Floats
    x_label: str
    y_label: str
    y_unit: str
    view: tuple[float, float]
    """The range of x that is shown before any zoom."""
    least_top: float = 0.0
    """The y axis reaches at least this high."""
    logarithmic: bool = False
    """How an amplitude is drawn at first."""
    marks: tuple[Mark, ...] = ()
    """Where labels would overlap, the earlier one is written."""
    shaded: tuple[float, float] | None = None
    shaft_hz: float | None = None
    """Gives the second axis, in orders or turns."""
    cursor_rates_hz: dict[str, float] = field(default_factory=dict)
    """The rates to which a button sets the harmonic cursor, by name."""

    @property
    def shaft_axis(self) -> tuple[str, float] | None:
        """The second axis's name, and how much of it one unit of x is."""
        if not self.shaft_hz:
            return None
        if self.kind == "waveform":
            return "Turns", self.shaft_hz / 1000
        return "Orders", 1 / self.shaft_hz

    @property
    def sideband_rates_hz(self) -> dict[str, float]:
        """The shafts' rates, at which the cursor of a spectrum can have sidebands."""
        rates_hz = {} if self.kind == "waveform" else self.cursor_rates_hz
        return {name: rate_hz for name, rate_hz in rates_hz.items() if name.startswith("1×")}

    @property
    def label_rows(self) -> list[int]:
        return sorted({mark.row for mark in self.marks if mark.label})

    @property
    def headroom_px(self) -> int:
        """Kept free above the trace, for markers and labels."""
        return LABEL_ROW_PX * len(self.label_rows) + MARKER_ROOM_PX * (self.kind != "waveform")

    @property
    def key(self) -> list[MarkStyle]:
        kinds = {mark.kind for mark in self.marks if self.view[0] <= mark.x <= self.view[1]}
        return [style for kind, style in MARK_STYLES.items() if kind in kinds]


def decibels(power: Floats) -> Floats:
    return 10 * np.log10(np.maximum(power, 1e-12))
