"""The factorization: each component's band, activity and envelope spectrum, and how the fit went.

Each plot is a tile, so that a page can set three abreast or, on a phone, one under another.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from shinbo_cli.analysis import Analysis
from shinbo_cli.diagnosis.components import Component
from shinbo_cli.dsp.signal import Floats
from shinbo_cli.dsp.spectrum import Spectrum, envelope_spectrum
from shinbo_cli.nmf.result import Factorization
from shinbo_cli.report.charts.chart import decibels
from shinbo_cli.report.charts.envelope import shown_top_hz
from shinbo_cli.report.plots.sheet import (
    BELOW_PX,
    LEFT_PX,
    RIGHT_PX,
    TILE_PX,
    Sheet,
    Title,
    draw_trace,
    frequency_unit,
    short_scale,
)
from shinbo_cli.report.style import BLUE, DASHES, GREY, ORANGE, PALETTE, VERMILION, Axes, Figure
from shinbo_cli.report.wording import band, hertz

MOST_COMPONENTS = 8
"""Drawn of a factorization, best first, so that a high rank does not swell the page."""
_PLOT_PX, _ABOVE_PX, _OVERVIEW_PX, _HEADING_PX = 100, 24, 24, 24
_TILE_HEIGHT_PX = _ABOVE_PX + _PLOT_PX + BELOW_PX
_ACROSS_PX = TILE_PX - LEFT_PX - RIGHT_PX
_CLOSE_UP_PERIODS = 12
_CLOSE_UP_FRAMES = 200  # without a frequency to go by

Tile = Callable[[Sheet, int, int], None]
"""Draws one plot, given the left and top of its place on a sheet."""


def _tile_axes(sheet: Sheet, left: int, top: int, name: str, skip_px: int = 0) -> Axes:
    sheet.write(name, left + LEFT_PX, top + 15, size=8.5)
    return sheet.axes(left + LEFT_PX, top + _ABOVE_PX + skip_px, _ACROSS_PX, _PLOT_PX - skip_px)


def _fit(analysis: Analysis) -> Factorization:
    assert analysis.segment is not None
    return analysis.segment.factorization


def frame_times_s(analysis: Analysis) -> Floats:
    """The middle of each column of H, from the start of the file."""
    measurement, segment = analysis.measurement, analysis.segment
    assert segment is not None and measurement.settings.window is not None
    first_s = measurement.span_s(segment.start + measurement.settings.window // 2, segment.stop)[0]
    return first_s + np.arange(_fit(analysis).H.shape[1]) / measurement.frame_rate_hz


def modulation_spectra(analysis: Analysis) -> list[Spectrum]:
    """The envelope spectrum of each row of H over its mean, so that components compare."""
    rate_hz = analysis.measurement.frame_rate_hz
    return [envelope_spectrum(row / (row.mean() or 1), rate_hz) for row in _fit(analysis).H]


def _band_tile(analysis: Analysis, component: Component, sheet: Sheet, left: int, top: int) -> None:
    axes = _tile_axes(sheet, left, top, "Spectrum (W), band shaded")
    weights, top_hz = (
        _fit(analysis).W[:, component.index - 1],
        analysis.measurement.origin.fs_hz / 2,
    )
    unit_hz, unit = frequency_unit(top_hz)
    axes.axvspan(*np.divide(component.band_hz, unit_hz), color=ORANGE, alpha=0.2, linewidth=0)
    draw_trace(axes, np.linspace(0, top_hz / unit_hz, len(weights)), decibels(weights), BLUE, 1.1)
    axes.set(xlim=(0, top_hz / unit_hz), ylim=(-60, 3))
    axes.set(xlabel=f"Frequency ({unit})", ylabel="Level (dB)")


def _close_up(analysis: Analysis, frames: int) -> slice:
    """The middle of the stretch, the same for every component."""
    count = _CLOSE_UP_FRAMES
    if rate_hz := analysis.verdict.frequency_hz:
        count = max(8, round(_CLOSE_UP_PERIODS * analysis.measurement.frame_rate_hz / rate_hz))
    first = max(0, (frames - count) // 2)
    return slice(first, first + count)


def _activity_tile(
    analysis: Analysis, component: Component, sheet: Sheet, left: int, top: int
) -> None:
    row, times_s = _fit(analysis).H[component.index - 1], frame_times_s(analysis)
    row = row / (row.mean() or 1)
    part = _close_up(analysis, len(row))
    whole = sheet.axes(left + LEFT_PX, top + _ABOVE_PX, _ACROSS_PX, _OVERVIEW_PX)
    whole.axvspan(*times_s[part][[0, -1]], color=ORANGE, alpha=0.45, linewidth=0.8, zorder=3)
    draw_trace(whole, times_s, row, GREY, 0.4)
    whole.margins(0, 0.05)
    whole.set_axis_off()

    axes = _tile_axes(sheet, left, top, "Activity (H), all and close up", _OVERVIEW_PX + 6)
    first_s = times_s[part.start]
    since_s = times_s[part] - first_s
    per_s, unit = (1000, "ms") if since_s[-1] < 1 else (1, "s")
    draw_trace(axes, per_s * since_s, row[part], BLUE)
    axes.margins(x=0)
    axes.set(xlabel=f"Time after {first_s:,.2f} s ({unit})", ylabel="× mean")
    axes.set_ylim(0, 1.05 * max(2, row[part].max()))


def _envelope_tile(
    analysis: Analysis,
    component: Component,
    spectra: list[Spectrum],
    sheet: Sheet,
    left: int,
    top: int,
) -> None:
    axes = _tile_axes(sheet, left, top, f"Envelope spectrum, ENVSI {component.envsi:.2f}")
    spectrum = spectra[component.index - 1]
    top_hz = min(shown_top_hz(analysis), spectrum.top_hz)
    shown = spectrum.frequencies_hz <= top_hz
    highest = max(100 * np.sqrt(each.power[shown].max()) for each in spectra)
    draw_trace(axes, spectrum.frequencies_hz[shown], 100 * np.sqrt(spectrum.power[shown]), BLUE)
    if component.frequency_hz:
        at_hz = component.frequency_hz * np.arange(1, component.harmonics + 1)
        heights, along_top = np.full(len(at_hz), 0.97), axes.get_xaxis_transform()
        axes.plot(at_hz, heights, "v", color=VERMILION, markersize=3.5, transform=along_top)
    axes.set(xlim=(0, top_hz), ylim=(0, 1.15 * highest or 1))
    axes.set(xlabel="Envelope frequency (Hz)", ylabel="% of mean")


def component_heading(component: Component) -> str:
    at = f" at {hertz(component.frequency_hz)}" if component.frequency_hz else ""
    return f"ENVSI {component.envsi:.2f}{at}, band {band(component.band_hz)}"


def component_tiles(analysis: Analysis) -> list[tuple[Component, dict[str, Tile]]]:
    """Each component that is drawn, with its plots by name."""
    spectra = modulation_spectra(analysis)
    return [
        (
            component,
            {
                "Spectrum": partial(_band_tile, analysis, component),
                "Activity": partial(_activity_tile, analysis, component),
                "Envelope spectrum": partial(_envelope_tile, analysis, component, spectra),
            },
        )
        for component in analysis.components[:MOST_COMPONENTS]
    ]


def _history_axes(sheet: Sheet, left: int, top: int, name: str, count: int) -> Axes:
    axes = _tile_axes(sheet, left, top, name)
    axes.locator_params(axis="x", integer=True)
    axes.set(xlabel="Iteration", xlim=(0, max(2, count)))
    return axes


def _history_tile(name: str, unit: str, values: Floats, sheet: Sheet, left: int, top: int) -> None:
    axes = _history_axes(sheet, left, top, name, len(values))
    scale, power = short_scale(values.max(initial=0))
    draw_trace(axes, np.arange(1.0, len(values) + 1), values / scale, BLUE, 1.2)
    axes.plot(len(values), values[-1] / scale, "o", color=BLUE, markersize=3, clip_on=False)
    axes.set(ylim=(0, 1.08 * values.max() / scale or 1), ylabel=f"{unit} {power and f'({power})'}")


def _penalty_tile(analysis: Analysis, sheet: Sheet, left: int, top: int) -> None:
    history = _fit(analysis).penalty_history
    axes = _history_axes(sheet, left, top, "Penalty of each component", len(history))
    scale, power = short_scale(history.max(initial=0))
    indices = sorted(component.index for component in analysis.components[:MOST_COMPONENTS])
    for turn, index in enumerate(indices):
        values = history[:, index - 1] / scale
        draw_trace(axes, np.arange(1.0, len(values) + 1), values, PALETTE[turn % len(PALETTE)], 1.1)
        axes.lines[-1].set(linestyle=DASHES[turn % len(DASHES)], label=str(index))
    headroom = 1.35 if len(indices) <= 4 else 1.7
    axes.set(ylim=(0, headroom * history.max() / scale or 1), ylabel=f"λ {power and f'({power})'}")
    axes.legend(
        loc="upper center", ncols=4, borderaxespad=0, borderpad=0.1, labelspacing=0.2,
        handletextpad=0.3, columnspacing=0.9,
    )  # fmt: skip


def convergence_tiles(analysis: Analysis) -> dict[str, Tile]:
    fit = _fit(analysis)
    error = "Relative error²" if fit.method == "paper" else "Mean |log ratio|"
    return {
        "Divergence": partial(
            _history_tile, "Itakura-Saito divergence", "Per entry", fit.divergence_history
        ),
        "Response function": partial(
            _history_tile, "Response function", error, fit.response_history
        ),
        "Penalties": partial(_penalty_tile, analysis),
    }


def tile_figure(tiles: Sequence[Tile], title: Title | None = None) -> Figure:
    """The tiles side by side."""
    sheet = Sheet(TILE_PX * len(tiles), _TILE_HEIGHT_PX, title)
    for column, tile in enumerate(tiles):
        tile(sheet, column * TILE_PX, 0)
    return sheet.figure


def components_figure(analysis: Analysis, title: Title) -> Figure:
    rows, row_px = component_tiles(analysis), _HEADING_PX + _TILE_HEIGHT_PX
    sheet = Sheet(3 * TILE_PX, row_px * len(rows), title)
    for row, (component, tiles) in enumerate(rows):
        heading = f"Component {component.index}: {component_heading(component)}"
        sheet.write(heading, 8, row * row_px + 18, weight="bold")
        for column, tile in enumerate(tiles.values()):
            tile(sheet, column * TILE_PX, row * row_px + _HEADING_PX)
    return sheet.figure
