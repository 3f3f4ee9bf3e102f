"""The report on one channel: a single HTML file that holds its own figures and scripts."""

from collections.abc import Sequence
from pathlib import Path

from shinbo_cli.analysis import Analysis
from shinbo_cli.condition.carry_over import Summary
from shinbo_cli.condition.levels import LEVELS
from shinbo_cli.diagnosis.thresholds import DEEP
from shinbo_cli.diagnosis.verdict import PART_NAMES, headline
from shinbo_cli.readers.options import ReadOptions
from shinbo_cli.report import facts, wording
from shinbo_cli.report.charts.live import scripts
from shinbo_cli.report.illustrations import charts_of, drawings_of
from shinbo_cli.report.images import Image, inline_image
from shinbo_cli.report.plots.factors import (
    Tile,
    component_heading,
    component_tiles,
    convergence_tiles,
    tile_figure,
)
from shinbo_cli.report.plots.sheet import NARROW_PX, WIDE_PX
from shinbo_cli.report.repeat import repeat_command
from shinbo_cli.report.templating import write_page


def _tile_images(tiles: dict[str, Tile]) -> dict[str, Image]:
    return {name: inline_image(tile_figure([tile])) for name, tile in tiles.items()}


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
    analysis: Analysis,
    path: Path,
    read: ReadOptions,
    machine: str | None = None,
    channels: Sequence[Summary] = (),
) -> None:
    """Write the page.

    `machine` is the name that a config file gave to the machine, and `channels` are all those of
    the file that were checked, if there were several.
    """
    origin, verdict, charts = analysis.measurement.origin, analysis.verdict, charts_of(analysis)
    write_page(
        "report.html",
        path,
        analysis=analysis,
        verdict=verdict,
        name=wording.recording_name(origin.source),
        headline=headline(verdict.status, verdict.parts),
        summary=facts.summary(analysis, machine),
        condition=analysis.assessment.condition,
        channels=channels,
        levels=LEVELS,
        findings=analysis.assessment.findings,
        indicators=list(facts.indicators(analysis)),
        zones=facts.zone_scale(analysis),
        grounds=list(facts.grounds(analysis)),
        rule_summary=facts.rule_summary(analysis),
        damage_depth=DEEP,
        parts=facts.parts(analysis),
        part_names=PART_NAMES,
        charts=charts,
        scripts=scripts(charts) if charts else None,
        # A phone gets its own drawing of each, since the wide one's labels would shrink too far.
        plots={
            name: [inline_image(draw(width_px, None)) for width_px in (WIDE_PX, NARROW_PX)]
            for name, draw in drawings_of(analysis, charts).items()
        },
        factorization=_factorization(analysis),
        provenance=facts.provenance(analysis),
        command=repeat_command(analysis, read),
    )
