"""Which charts and plots an analysis has the data for."""

from collections.abc import Callable
from functools import partial

import numpy as np

from shinbo_cli.analysis import Analysis
from shinbo_cli.report.charts.chart import Chart
from shinbo_cli.report.charts.close_up import close_up_charts
from shinbo_cli.report.charts.envelope import envelope_chart
from shinbo_cli.report.charts.spectra import acceleration_chart, velocity_chart
from shinbo_cli.report.charts.still import chart_figure
from shinbo_cli.report.plots.band_map import band_map_figure
from shinbo_cli.report.plots.overview import (
    spectrogram_figure,
    speed_figure,
    timeline_figure,
    waveform_figure,
)
from shinbo_cli.report.plots.sheet import Title
from shinbo_cli.report.style import Figure

Drawing = Callable[[int, Title | None], Figure]
"""Draws a figure at a width in pixels."""


def charts_of(analysis: Analysis) -> dict[str, Chart]:
    """The spectra and waveforms that zoom, by name."""
    charts = {
        "evidence": envelope_chart(analysis),
        "velocity": velocity_chart(analysis),
        "acceleration": acceleration_chart(analysis),
    }
    return {name: chart for name, chart in charts.items() if chart} | close_up_charts(analysis)


def drawings_of(analysis: Analysis, charts: dict[str, Chart]) -> dict[str, Drawing]:
    """Every figure of a page's whole width, these charts among them, by name."""
    measurement = analysis.measurement
    plots = [
        ("band-map", band_map_figure, analysis.band_map is not None),
        ("speed", speed_figure, analysis.speed is not None),
        ("timeline", timeline_figure, len(analysis.timeline) > 1),
        ("waveform", waveform_figure, np.isfinite(measurement.waveform).any()),
        ("spectrogram", spectrogram_figure, len(measurement.segments) > 0),
    ]
    return {
        **{name: partial(chart_figure, chart) for name, chart in charts.items()},
        **{name: partial(plot, analysis) for name, plot, possible in plots if possible},
    }
