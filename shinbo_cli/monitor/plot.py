"""A figure for each machine and channel: status, evidence and levels on one time axis."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from shinbo_cli.diagnosis.verdict import PART_NAMES, STATUSES
from shinbo_cli.monitor.departure import Departure
from shinbo_cli.monitor.series import Point, Series, on_one_clock
from shinbo_cli.report import style

_WIDTH_PX, _PANEL_PX, _HEADING_PX = 820, 125, 70
_TITLE_LETTERS = 95
# With more recordings than this, their markers would merge into a thick line.
_MOST_MARKED = 80
# The axis is linear up to 10, where verdicts are decided, and logarithmic above.
_SCORE_TICKS = (0, 5, 10, 30, 100, 300, 1000, 10_000)


def _line(axes: style.Axes, times: Any, values: Sequence[float | None], **look: Any) -> None:
    numbers = [float("nan") if value is None else value for value in values]
    axes.plot(times, numbers, marker="." if len(values) <= _MOST_MARKED else None, **look)


def _legend(axes: style.Axes) -> None:
    axes.legend(loc="center left", bbox_to_anchor=(1.0, 0.5))


def _status(axes: style.Axes, times: Any, points: Sequence[Point]) -> None:
    for level, status in enumerate(STATUSES):
        when = [time for time, point in zip(times, points, strict=True) if point.status == status]
        marker, colour = style.STATUS_MARKERS[status], style.STATUS_COLOURS[status]
        axes.plot(when, [level] * len(when), linestyle="", marker=marker, color=colour, ms=5)
    axes.set_yticks(range(len(STATUSES)), [status.replace("_", " ") for status in STATUSES])
    axes.set_ylim(-0.5, len(STATUSES) - 0.5)


def _evidence(axes: style.Axes, times: Any, points: Sequence[Point]) -> None:
    searched = {part for point in points for part in point.scores}
    for number, (part, name) in enumerate(PART_NAMES.items()):
        if part in searched:
            look = {"color": style.PALETTE[number], "ls": style.DASHES[number % len(style.DASHES)]}
            _line(axes, times, [point.scores.get(part) for point in points], label=name, **look)
    if searched:
        _legend(axes)
    else:
        _line(axes, times, [point.score for point in points])
    axes.set_yscale("symlog", linthresh=10)
    top = max(10, 1.5 * max(point.score or 0 for point in points))
    axes.set_yticks(_SCORE_TICKS, [f"{tick:,}" for tick in _SCORE_TICKS])
    axes.set_ylim(-0.5, top)
    axes.set_ylabel("Fault evidence\n(−log₁₀ p)")


def _panels(points: Sequence[Point]) -> dict[str, dict[str, str]]:
    """Each axis label, with the fields that it shows and their names."""
    units = {point.unit for point in points}
    unit = "mixed units" if len(units) > 1 else units.pop() or "file units"
    panels = {
        "ENVSI": {"envsi": ""},
        f"RMS\n({style.plot_text(unit)})": {"rms": ""},
        "Impulsiveness": {"kurtosis": "kurtosis", "crest_factor": "crest factor"},
    }
    if any(point.velocity_rms_mm_s is not None for point in points):
        panels["Velocity\n(mm/s RMS)"] = {"velocity_rms_mm_s": ""}
    return panels


def _heading(series: Series, departure: Departure | None, times: Any) -> str:
    lines = [f"{series.machine}, channel {series.channel}"]
    if departure:
        when = f"{times[departure.index]:%Y-%m-%d %H:%M}"
        lines.append(f"First lasting departure (vertical line), {when}: {departure.reason}")
    wrapped = [part for line in lines for part in textwrap.wrap(line, _TITLE_LETTERS, max_lines=2)]
    return "\n".join(map(style.plot_text, wrapped))


def trend_figure(series: Series, departure: Departure | None) -> style.Figure:
    from matplotlib import dates  # only after `style` has set matplotlib up

    points, panels = series.points, _panels(series.points)
    times: Any = on_one_clock(points)
    figure = style.new_figure(_WIDTH_PX, _HEADING_PX + _PANEL_PX * (2 + len(panels)))
    rows = figure.subplots(2 + len(panels), sharex=True)
    _status(rows[0], times, points)
    _evidence(rows[1], times, points)
    for axes, (label, fields) in zip(rows[2:], panels.items(), strict=True):
        for (field, name), dashes in zip(fields.items(), style.DASHES, strict=False):
            _line(axes, times, [getattr(point, field) for point in points], label=name, ls=dashes)
        axes.set_ylabel(label)
        axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
        if len(fields) > 1:
            _legend(axes)
    for axes in rows if departure else ():
        assert departure is not None
        axes.axvline(times[departure.index], color=style.INK, linewidth=0.8, zorder=1)
    if times[0] == times[-1]:
        day = dates.date2num(times[0])
        rows[-1].set_xlim(day - 1, day + 1)
    locator = dates.AutoDateLocator(maxticks=9)
    rows[-1].xaxis.set_major_locator(locator)
    rows[-1].xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    rows[-1].set_xlabel("Recorded")
    rows[0].set_title(_heading(series, departure, times))
    figure.align_ylabels()
    return figure


def write_plots(trends: Sequence[tuple[Series, Departure | None]], path: Path) -> Iterator[Path]:
    """Yield each file written: `path` itself for one series, else named after each."""
    taken: set[str] = set()
    for series, departure in trends:
        words = re.findall(r"\w+", f"{series.machine[-50:]} {series.channel[-20:]}")
        stem = first = "-".join([path.stem, *words])
        while stem.casefold() in taken:
            stem = f"{first}-{len(taken)}" if stem == first else f"{stem}_"
        taken.add(stem.casefold())
        own = path if len(trends) == 1 else path.with_stem(stem)
        style.save_figure(trend_figure(series, departure), own)
        yield own
