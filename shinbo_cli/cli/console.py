"""What every command prints the same way: messages, JSON Lines, CSV, tables and progress."""

import csv
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from shinbo_cli.text import csv_cell, printable

if TYPE_CHECKING:
    from rich.console import Console

EXIT_INPUT = 1
EXIT_FAIL_ON = 3
EXIT_INTERRUPTED = 130
EXIT_PIPE = 141

format_option = click.option(
    "--format",
    "output_format",
    type=click.Choice(["table", "json", "csv"]),
    callback=lambda _ctx, _param, value: value or ("table" if sys.stdout.isatty() else "json"),
    help="Output form.  [default: table on a terminal, JSON Lines otherwise]",
)
quiet_option = click.option(
    "--quiet", "-q", is_flag=True, help="No progress or warnings; results and errors remain."
)


def error(message: str) -> None:
    click.echo(f"error: {printable(message)}", err=True)


def warn(message: str) -> None:
    click.echo(f"warning: {printable(message)}", err=True)


def note(message: str) -> None:
    click.echo(printable(message), err=True)


def print_json(record: Mapping[str, Any]) -> None:
    """Print one strict JSON object on a line, at once, so that a pipe sees it."""
    print(json.dumps(record, allow_nan=False), flush=True)


def print_csv_row(cells: Iterable[object]) -> None:
    csv.writer(sys.stdout, lineterminator="\n").writerow([csv_cell(cell) for cell in cells])
    sys.stdout.flush()


def terminal(*, stderr: bool = False) -> "Console":
    """A rich console on which strings are never read as markup or emoji codes."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


@contextmanager
def progress(label: str, *, quiet: bool) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the fraction done. The bar shows only on a terminal."""
    if quiet or not sys.stderr.isatty():
        yield lambda _fraction: None
        return
    from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeRemainingColumn()
    with Progress(
        *columns, console=terminal(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()
    ) as bar:
        task = bar.add_task(printable(label), total=1.0)
        yield lambda fraction: bar.update(task, completed=fraction)
