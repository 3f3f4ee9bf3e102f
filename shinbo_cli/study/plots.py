"""The figure of a comparison: a row for each case, with box plots and response curves."""

from collections.abc import Sequence
from itertools import cycle
from textwrap import wrap
from typing import Any

from shinbo_cli.record import Record
from shinbo_cli.report.style import DASHES, GREY, INK, PALETTE, Axes, Figure, new_figure, plot_text
from shinbo_cli.study.cases import title
from shinbo_cli.study.comparison import CONTROLS, MEASURES

_BOX_PX, _MARGIN_PX, _CURVES_PX, _ROW_PX = 36, 80, 400, 250
_LETTER_PX = 10  # of a title, on the wide side


def comparison_figure(records: Sequence[Record]) -> Figure:
    """The records must be of one study, so that they have the same methods and measures."""
    boxes_px = _MARGIN_PX + _BOX_PX * len(records[0]["penalty"])
    widths = [boxes_px] * len(records[0]["measures"]) + [_CURVES_PX]
    figure = new_figure(sum(widths), _ROW_PX * len(records))
    rows = figure.subfigures(len(records), 1, squeeze=False)[:, 0]
    for row, record in zip(rows, records, strict=True):
        lines = wrap(title(record), sum(widths) // _LETTER_PX)
        row.suptitle("\n".join(map(plot_text, lines)), x=0.01, ha="left", fontweight="bold")
        *boxes, curves = row.subplots(
            1, len(widths), width_ratios=widths, gridspec_kw={"wspace": 0.08}
        )
        for axes, (measure, summary) in zip(boxes, record["measures"].items(), strict=True):
            _box_plot(axes, MEASURES[measure], summary["methods"])
        _response_curves(curves, record["response"])
    return figure


def _box_plot(axes: Axes, label: str, methods: dict[str, Any]) -> None:
    drawn = axes.boxplot(
        [scores["values"] for scores in methods.values()],
        widths=0.6,
        patch_artist=True,
        medianprops={"color": INK},
        flierprops={"markersize": 2.5, "markeredgecolor": GREY},
    )
    for box, colour in zip(drawn["boxes"], cycle(PALETTE)):
        box.set(facecolor=colour, alpha=0.6)
    axes.set_xticks(
        range(1, len(methods) + 1), list(methods), rotation=35, ha="right", rotation_mode="anchor"
    )
    axes.set_ylabel(label)


def _response_curves(axes: Axes, responses: dict[str, list[float]]) -> None:
    for (name, curve), colour, dash in zip(responses.items(), cycle(PALETTE), cycle(DASHES)):
        if CONTROLS.get(name, {}).get("method") != "paper":  # whose response is another quantity
            axes.plot(range(1, len(curve) + 1), curve, dash, color=colour, label=name)
    low, high = axes.dataLim.intervaly
    if low > 0 and high > 10 * low:
        axes.set_yscale("log")
    axes.set_xlabel("Iteration")
    axes.set_ylabel("Mean |log(X / WH)|")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
