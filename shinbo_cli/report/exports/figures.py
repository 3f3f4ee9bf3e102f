"""The figures of a report as files."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from shinbo_cli.analysis import Analysis
from shinbo_cli.diagnosis.verdict import headline
from shinbo_cli.report.illustrations import charts_of, drawings_of
from shinbo_cli.report.naming import export_path
from shinbo_cli.report.plots.factors import components_figure, convergence_tiles, tile_figure
from shinbo_cli.report.plots.sheet import WIDE_PX
from shinbo_cli.report.style import Figure, save_figure
from shinbo_cli.report.wording import recording_name


def titled_figures(analysis: Analysis) -> Iterator[tuple[str, Figure]]:
    """Each figure by name, headed so that it can be passed on by itself."""
    origin, verdict, charts = analysis.measurement.origin, analysis.verdict, charts_of(analysis)
    subject = f"{recording_name(origin.source)}, channel {origin.channel}"
    headings = {name: chart.title for name, chart in charts.items()}
    headings["evidence"] = headline(verdict.status, verdict.parts)
    for name, draw in drawings_of(analysis, charts).items():
        heading = headings.get(name, name.replace("-", " ").capitalize())
        yield name, draw(WIDE_PX, (heading, subject))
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
