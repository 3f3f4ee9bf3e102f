"""What every command prints the same way: messages, JSON Lines, CSV, tables and progress."""

import csv
import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

import click

from shinbo_cli import system
from shinbo_cli.text import csv_cell, printable

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress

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

# Work that ends sooner shows no bar, and does not pay for importing one.
_BAR_AFTER_S = 0.5
_BAR_REDRAW_S = 0.1


class _Bar:
    """The one progress bar. Whatever prints takes it down first; its next update brings it back."""

    def __init__(self) -> None:
        self._shown: Progress | None = None
        self._drawn_at = 0.0

    def hide(self) -> None:
        if self._shown:
            self._shown.stop()
            self._shown = None

    def show(self, label: str, fraction: float, elapsed_s: float) -> None:
        if self._shown and time.monotonic() - self._drawn_at < _BAR_REDRAW_S:
            return
        self._shown = self._shown or self._new(label)
        left = ""
        if fraction > 0:
            minutes, seconds = divmod(round(elapsed_s * max(0, 1 - fraction) / fraction), 60)
            left = f"{minutes}:{seconds:02} left"
        self._shown.update(self._shown.task_ids[0], completed=fraction, left=left)
        self._shown.start()
        self._shown.refresh()
        self._drawn_at = time.monotonic()

    def _new(self, label: str) -> "Progress":
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

        bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TextColumn("{task.fields[left]}"),
            console=terminal(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        bar.add_task(printable(label), total=1.0, left="")
        return bar


_bar = _Bar()


def note(message: str) -> None:
    _bar.hide()
    with suppress(OSError):  # a log on a full disk must not stop the results
        click.echo(printable(message), err=True)


def error(message: str) -> None:
    note(f"error: {message}")


def warn(message: str) -> None:
    note(f"warning: {message}")


def system_failure(cause: OSError) -> str:
    """The message for a failure that nothing nearer to it explained, such as a full stdout."""
    subject = cause.filename or "the output"
    return f"{subject}: {cause.strerror or cause}; {system.remedy(cause)}"


def print_json(record: Mapping[str, Any]) -> None:
    """Print one strict JSON object on a line, at once, so that a pipe sees it."""
    _bar.hide()
    # In one write, so that the lines of two runs that append to one log do not mingle.
    print(json.dumps(record, allow_nan=False) + "\n", end="", flush=True)


def print_csv_row(cells: Iterable[object]) -> None:
    _bar.hide()
    csv.writer(sys.stdout, lineterminator="\n").writerow([csv_cell(cell) for cell in cells])
    sys.stdout.flush()


def terminal(*, stderr: bool = False) -> "Console":
    """A rich console on which strings are never read as markup or emoji codes."""
    from rich.console import Console

    class Terminal(Console):
        def on_broken_pipe(self) -> None:
            raise BrokenPipeError  # rich would exit with the code for a failed input

    _bar.hide()
    return Terminal(stderr=stderr, markup=False, emoji=False, highlight=False)


def shows_progress(*, quiet: bool) -> bool:
    return not quiet and sys.stderr is not None and sys.stderr.isatty()


@contextmanager
def progress(label: str, *, quiet: bool) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the fraction done. A bar shows on a terminal, for long work."""
    wanted, begun_at = shows_progress(quiet=quiet), time.monotonic()

    def advance(fraction: float) -> None:
        if wanted and (elapsed_s := time.monotonic() - begun_at) > _BAR_AFTER_S:
            _bar.show(label, fraction, elapsed_s)

    try:
        yield advance
    finally:
        _bar.hide()
