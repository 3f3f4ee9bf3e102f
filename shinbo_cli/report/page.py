"""The report on one channel: a single HTML file that holds its own figures."""

import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from shinbo_cli.analysis import Analysis
from shinbo_cli.diagnosis.verdict import PART_NAMES, headline
from shinbo_cli.readers.options import ReadOptions
from shinbo_cli.report import facts, wording
from shinbo_cli.report.factor_plots import (
    Tile,
    component_heading,
    component_tiles,
    convergence_tiles,
    tile_figure,
)
from shinbo_cli.report.figures import wide_plots
from shinbo_cli.report.repeat import repeat_command
from shinbo_cli.report.sheet import NARROW_PX, WIDE_PX
from shinbo_cli.report.style import Figure, figure_bytes
from shinbo_cli.report.templating import write_page


@dataclass(frozen=True)
class _Image:
    address: str
    width: int
    height: int


def _image(figure: Figure) -> _Image:
    """The figure as an SVG address. Two decimals of a point are finer than any printer."""
    svg = figure_bytes(figure, "svg").decode()
    svg = re.sub(r"<metadata>.*?</metadata>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
    svg = re.sub(r"(?m)(?<=[ML] )(-?\d+\.\d\d)\d+ (-?\d+\.\d\d)\d+", r"\1 \2", svg)
    address = "data:image/svg+xml," + quote(" ".join(svg.split()), safe="/:=;+()")
    return _Image(address, round(figure.bbox.width), round(figure.bbox.height))


def _tile_images(tiles: dict[str, Tile]) -> dict[str, _Image]:
    return {name: _image(tile_figure([tile])) for name, tile in tiles.items()}


def _factorization(analysis: Analysis) -> dict[str, object] | None:
    segment = analysis.segment
    if segment is None or not analysis.components:
        return None
    return {
        "fit": segment.factorization,
        "span": wording.span(*analysis.measurement.span_s(segment.start, segment.stop)),
        "components": [
            (component, component_heading(component), _tile_images(tiles))
            for component, tiles in component_tiles(analysis)
        ],
        "convergence": _tile_images(convergence_tiles(analysis)),
    }


def write_report(
    analysis: Analysis, path: Path, read: ReadOptions, machine: str | None = None
) -> None:
    """Write the page. `machine` is the name that a config file gave to the machine."""
    origin, verdict = analysis.measurement.origin, analysis.verdict
    write_page(
        "report.html",
        path,
        analysis=analysis,
        verdict=verdict,
        name=wording.recording_name(origin.source),
        headline=headline(verdict.status, verdict.parts),
        summary=facts.summary(analysis, machine),
        # A phone gets its own drawing of each, since the wide one's labels would shrink too far.
        plots={
            name: [_image(plot(analysis, width_px, None)) for width_px in (WIDE_PX, NARROW_PX)]
            for name, plot in wide_plots(analysis).items()
        },
        indicators=facts.indicators(analysis),
        parts=facts.parts(analysis),
        part_names=PART_NAMES,
        view_name=wording.view_name,
        factorization=_factorization(analysis),
        provenance=facts.provenance(analysis),
        command=repeat_command(analysis, read),
    )
