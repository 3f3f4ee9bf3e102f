"""The map of frequency band against modulation frequency."""

from typing import Any

import numpy as np

from shinbo_cli.analysis import Analysis
from shinbo_cli.report.charts.chart import Mark, decibels
from shinbo_cli.report.charts.envelope import named_rates_hz, shown_top_hz
from shinbo_cli.report.charts.still import placed_labels
from shinbo_cli.report.plots.sheet import (
    BELOW_PX,
    LEFT_PX,
    RIGHT_PX,
    Sheet,
    Title,
    add_colour_bar,
    column_starts,
    frequency_unit,
    mark_band,
)
from shinbo_cli.report.style import Figure
from shinbo_cli.report.wording import harmonic_name

_COLUMN_PX = 3  # so that a sharp line is still seen
# The highest of a column's few dozen cells of noise is near 7 dB, and is left white.
_NOISE_DB, _LEAST_TOP_DB = 7.0, 18.0
_ABOVE_PX, _PLOT_PX = 54, 150


def _marks(analysis: Analysis, top_hz: float) -> list[Mark]:
    """The harmonics that were found, or else where each part's first would lie."""
    if not analysis.verdict.evidence:
        return [Mark("expected", hz, label=name) for name, hz in named_rates_hz(analysis).items()]
    leading = analysis.verdict.evidence[0]
    return [
        Mark("harmonic", n * leading.frequency_hz, label=harmonic_name(leading.part, n))
        for n in range(1, int(top_hz / leading.frequency_hz) + 1)
    ]


def band_map_figure(analysis: Analysis, width_px: int, title: Title | None = None) -> Figure:
    band_map = analysis.band_map
    assert band_map is not None
    sheet = Sheet(width_px, _ABOVE_PX + _PLOT_PX + BELOW_PX, title)
    axes = sheet.axes(LEFT_PX, _ABOVE_PX, width_px - LEFT_PX - RIGHT_PX, _PLOT_PX)
    shown = band_map.over_floor[:, : int(shown_top_hz(analysis) / band_map.step_hz) + 1]
    top_hz = (shown.shape[1] - 1) * band_map.step_hz
    starts = column_starts(shown.shape[1], axes.bbox.width / _COLUMN_PX)
    level_db = decibels(np.maximum.reduceat(shown, starts, axis=1))

    # Bands overlap and may differ in width, so each row of pixels shows the nearest one.
    bands_hz = np.array(band_map.bands_hz)
    unit_hz, unit = frequency_unit(bands_hz.max())
    rows_hz = np.linspace(bands_hz.min(), bands_hz.max(), _PLOT_PX)
    nearest = np.abs(rows_hz[:, None] - bands_hz.mean(axis=1)).argmin(axis=1)
    half_hz = band_map.step_hz / 2
    image = axes.imshow(
        level_db[nearest], "Blues", origin="lower", aspect="auto", interpolation="none",
        extent=(-half_hz, top_hz + half_hz, rows_hz[0] / unit_hz, rows_hz[-1] / unit_hz),
        vmin=_NOISE_DB, vmax=max(_LEAST_TOP_DB, level_db.max()),
    )  # fmt: skip
    axes.grid(visible=False)
    axes.set(xlim=(0, top_hz), xlabel="Modulation frequency (Hz)", ylabel=f"Band ({unit})")
    along_top = axes.get_xaxis_transform()
    for mark, middle in placed_labels(_marks(analysis, top_hz), (0, top_hz), axes.bbox.width):
        look: dict[str, Any] = {"color": mark.style.colour, "transform": along_top}
        axes.plot(mark.x, 1.02, "v", markersize=4, clip_on=False, **look)
        axes.text(middle, 1.06, mark.label, ha="center", size=8, **look)
    if analysis.verdict.evidence:
        mark_band(
            sheet, axes, analysis.verdict.evidence[0].band_hz, unit_hz, "Band of the evidence"
        )
    add_colour_bar(sheet, image, "Over noise floor (dB)")
    return sheet.figure
