"""Which figures an analysis has, and writing them as files."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from shinbo_cli.analysis import Analysis
from shinbo_cli.diagnosis.verdict import headline
from shinbo_cli.report.factor_plots import components_figure, convergence_tiles, tile_figure
from shinbo_cli.report.naming import export_path
from shinbo_cli.report.proof_plot import proof_figure
from shinbo_cli.report.sheet import WIDE_PX, Title
from shinbo_cli.report.signal_plots import spectrogram_figure, timeline_figure, waveform_figure
from shinbo_cli.report.style import Figure, save_figure
from shinbo_cli.report.wording import recording_name

Plot = Callable[[Analysis, int, Title | None], Figure]


def wide_plots(analysis: Analysis) -> dict[str, Plot]:
    """The plots of a page's whole width for which this analysis has the data."""
    measurement = analysis.measurement
    plots: list[tuple[str, Plot, object]] = [
        ("evidence", proof_figure, analysis.proof),
        ("timeline", timeline_figure, len(analysis.timeline) > 1),
        ("waveform", waveform_figure, np.isfinite(measurement.waveform).any()),
        ("spectrogram", spectrogram_figure, measurement.segments),
    ]
    return {name: plot for name, plot, possible in plots if possible}


def titled_figures(analysis: Analysis) -> Iterator[tuple[str, Figure]]:
    """Each figure by name, headed so that it can be passed on by itself."""
    origin, verdict = analysis.measurement.origin, analysis.verdict
    subject = f"{recording_name(origin.source)}, channel {origin.channel}"
    for name, plot in wide_plots(analysis).items():
        heading = headline(verdict.status, verdict.parts) if name == "evidence" else name.title()
        yield name, plot(analysis, WIDE_PX, (heading, subject))
    if analysis.components:
        yield "components", components_figure(analysis, ("Components", subject))
        tiles = list(convergence_tiles(analysis).values())
        yield "convergence", tile_figure(tiles, ("Convergence", subject))


def write_figures(analysis: Analysis, page: Path, kinds: Sequence[str]) -> Iterator[Path]:
    for name, figure in titled_figures(analysis):
        for kind in kinds:
            path = export_path(page, f"{name}.{kind}")
            save_figure(figure, path)
            yield path
