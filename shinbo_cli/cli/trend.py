"""`shinbo trend`."""

import difflib
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from shinbo_cli.batch.stamps import stamp_of
from shinbo_cli.cli.console import (
    EXIT_FAIL_ON,
    format_option,
    note,
    print_csv_row,
    print_json,
    quiet_option,
    terminal,
    warn,
)
from shinbo_cli.cli.options import out_option
from shinbo_cli.cli.verdicts import VerdictPrinter, reaches
from shinbo_cli.diagnosis.verdict import STATUSES
from shinbo_cli.errors import InputError, SettingsError
from shinbo_cli.report.naming import FIGURE_FORMATS

if TYPE_CHECKING:
    from shinbo_cli.monitor.departure import Departure
    from shinbo_cli.monitor.series import Series

Trends = list[tuple["Series", "Departure | None"]]
_PARTS = ("outer", "inner", "ball", "cage", "given")


def _from_history(path: Path, *, quiet: bool) -> list["Series"]:
    from shinbo_cli.monitor.series import gather
    from shinbo_cli.storage.history import History

    with closing(History(path)) as history:
        for file, state in () if quiet else history.failures():
            if state.mtime_ns and stamp_of(file)[:2] == state[:2]:  # neither mended nor removed
                warn(f"still failing: {state.error}")
        return gather(history.entries())


def _from_results(folder: Path, ending: VerdictPrinter) -> list["Series"]:
    from shinbo_cli.monitor.saved import entry_of, oldest_first
    from shinbo_cli.monitor.series import gather

    entries = []
    for path in oldest_first(folder):
        try:
            entries.append(entry_of(path))
        except InputError as cause:
            ending.fail(str(cause))
    return gather(entries)


def _keep(series: list["Series"], field: str, wanted: tuple[str, ...]) -> list["Series"]:
    names = list(dict.fromkeys(getattr(one, field) for one in series))
    wanted = tuple(
        f"column {n}" if n not in names and f"column {n}" in names else n for n in wanted
    )
    for name in wanted:
        if name not in names:
            near = ", ".join(map(repr, difflib.get_close_matches(name, names, 10, 0)))
            raise InputError(f"there is no {field} {name!r}; there are {near}")
    return [one for one in series if not wanted or getattr(one, field) in wanted]


def _since(series: list["Series"], since: datetime) -> list["Series"]:
    start = since.timestamp()
    return [
        replace(one, points=points)
        for one in series
        if (points := tuple(p for p in one.points if p.recorded_at.timestamp() >= start))
    ]


def _rows(trends: Trends, last: int | None) -> Iterator[dict[str, Any]]:
    for series, departure in trends:
        for index, point in list(enumerate(series.points))[-(last or 0) :]:
            row = {"schema": 1, "machine": series.machine, "channel": series.channel} | vars(point)
            del row["sha256"]
            row["recorded_at"] = point.recorded_at.isoformat()
            row["departure"] = departure.reason if departure and departure.index == index else None
            row["departed"] = departure is not None and index >= departure.index
            yield row


def _print(trends: Trends, output_format: str, last: int | None) -> None:
    if output_format == "table":
        from shinbo_cli.cli.trend_table import trend_table

        for number, (series, departure) in enumerate(trends):
            terminal().print(trend_table(series, departure, last, first=not number))
        return
    for number, row in enumerate(_rows(trends, last)):
        if output_format == "json":
            print_json(row)
            continue
        del row["schema"]
        scores = row.pop("scores")
        row |= {f"score_{part}": scores.get(part) for part in _PARTS}
        if not number:
            print_csv_row(row)
        print_csv_row(row.values())


def _standing_status(series: "Series") -> list[str]:
    """The latest, and the latest that says anything: a stopped machine is not a mended one."""
    statuses = [point.status for point in reversed(series.points)]
    return [statuses[0], next((s for s in statuses if s != "inconclusive"), statuses[0])]


def _time(_ctx: click.Context, _param: click.Parameter, text: str | None) -> datetime | None:
    try:
        moment = None if text is None else datetime.fromisoformat(text)
        if moment:
            moment.timestamp()
    except (ValueError, OverflowError, OSError):
        raise click.BadParameter("give it as 2025-03-01 or 2025-03-01T14:30") from None
    return moment


@click.command()
@click.option(
    "--history",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The file that `shinbo analyze --history` keeps.  [default: the results in --out]",
)
@out_option
@click.option("--machine", multiple=True, metavar="NAME", help="Only this one. May be repeated.")
@click.option("--channel", multiple=True, metavar="NAME", help="Only this one. May be repeated.")
@click.option(
    "--since",
    callback=_time,
    metavar="DATE",
    help="Start here, with a new baseline, as after a repair.",
)
@click.option(
    "--last",
    type=click.IntRange(min=1),
    metavar="N",
    help="Print only the latest N recordings of each.  [default: all; 30 in a table]",
)
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Also draw the trend, as .png, .svg or .pdf.",
)
@click.option(
    "--fail-on",
    type=click.Choice(STATUSES[:0:-1]),
    help="Exit with 3 while a machine stands at this status or one listed before it.",
)
@format_option
@quiet_option
def trend(
    history: Path | None,
    out: Path,
    machine: tuple[str, ...],
    channel: tuple[str, ...],
    since: datetime | None,
    last: int | None,
    plot: Path | None,
    fail_on: str | None,
    output_format: str,
    quiet: bool,
) -> None:
    """Show each machine's verdicts and levels over time.

    The first lasting departure from the machine's own baseline is marked.
    """
    from shinbo_cli.monitor.departure import first_departure

    if plot and plot.suffix.lower().removeprefix(".") not in FIGURE_FORMATS:
        raise SettingsError(f"--plot {plot}: end the name with .png, .svg or .pdf")
    ending = VerdictPrinter(output_format, quiet=quiet, fail_on=fail_on)
    series = _from_history(history, quiet=quiet) if history else _from_results(out, ending)
    if not series:
        raise InputError(
            f"{history or out}: holds no results; run `shinbo analyze`, or check --history"
        )
    series = _keep(_keep(series, "machine", machine), "channel", channel)
    if since and not (series := _since(series, since)):
        raise InputError(f"{history or out}: holds no results since then; give an earlier --since")
    trends: Trends = [(one, first_departure(one.points)) for one in series]
    if any(reaches(status, fail_on) for one in series for status in _standing_status(one)):
        ending.exit_code = EXIT_FAIL_ON
    with ending.exiting():
        _print(trends, output_format, last)
        if plot:
            from shinbo_cli.monitor.plot import write_plots

            for path in write_plots(trends, plot):
                if not quiet and (output_format == "table" or path != plot):
                    note(f"Plot: {path}")
