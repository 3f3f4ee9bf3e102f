"""`shinbo analyze`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from shinbo_cli.batch.job import Job, run_job
from shinbo_cli.cli.console import format_option, progress, quiet_option
from shinbo_cli.cli.input_options import input_options
from shinbo_cli.cli.options import machine_options, out_option, scoring_options, settings_options
from shinbo_cli.cli.verdicts import VerdictPrinter
from shinbo_cli.readers.files import spool_stdin
from shinbo_cli.request import request_from


@click.command()
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@input_options
@settings_options
@machine_options
@scoring_options
@format_option
@out_option
@click.option("--no-save", is_flag=True, help="Save no result.")
@quiet_option
def analyze(
    inputs: tuple[str, ...],
    output_format: str,
    out: Path,
    no_save: bool,
    fail_on: str | None,
    quiet: bool,
    **values: Any,
) -> None:
    """Diagnose recordings. An INPUT is a file, a folder, or - for standard input."""
    request = request_from(values)
    printer = VerdictPrinter(output_format, quiet=quiet, fail_on=fail_on)
    for source in inputs:
        with ExitStack() as stack:
            path = stack.enter_context(spool_stdin()) if source == "-" else Path(source)
            advance = stack.enter_context(progress(source, quiet=quiet))
            records = run_job(Job(source, path, request, None if no_save else out), advance)
        for record in records:
            printer.print(record)
    click.get_current_context().exit(printer.exit_code)
