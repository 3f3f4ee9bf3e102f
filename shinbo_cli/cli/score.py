"""`shinbo score`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from shinbo_cli.batch.job import Outputs, error_record, explain
from shinbo_cli.cli.batch_run import BatchRun
from shinbo_cli.cli.console import format_option, note, quiet_option
from shinbo_cli.cli.options import out_option
from shinbo_cli.cli.request_options import config_from, no_save_option, request_options
from shinbo_cli.cli.saved_inputs import piped_input
from shinbo_cli.cli.verdicts import VerdictPrinter
from shinbo_cli.errors import InputError
from shinbo_cli.machine.config import Config
from shinbo_cli.storage.folder import latest_result, results_in


@dataclass
class _Scorer:
    config: Config
    outputs: Outputs
    printer: VerdictPrinter
    quiet: bool

    def saved(self, path: Path) -> None:
        from shinbo_cli.batch.rescoring import rescore

        try:
            record = rescore(path, self.config)
        except Exception as cause:
            record = error_record(str(path), explain(str(path), cause))
        self.printer.print(record)

    def recording(self, source: str, stdin_path: Path | None = None) -> None:
        BatchRun(
            config=self.config, outputs=self.outputs, printer=self.printer, quiet=self.quiet
        ).run([source], stdin_path)

    def named(self, source: str) -> None:
        """A folder stands for its saved results or, if it has none, for its recordings."""
        from shinbo_cli.storage.results import is_result

        path = Path(source)
        results = results_in(path) if path.is_dir() else [path] if is_result(path) else []
        for result in results:
            self.saved(result)
        if not results:
            self.recording(source)

    def piped(self) -> bool:
        """Score whatever standard input holds. False if that is nothing."""
        with piped_input() as piped:
            if isinstance(piped, Path):
                from shinbo_cli.storage.results import is_result

                if is_result(piped):
                    raise InputError("standard input: is a saved result; give its name instead")
                self.recording("-", piped)
            for line in () if piped is None or isinstance(piped, Path) else piped:
                if "error" in line:
                    self.printer.print(line)
                else:
                    self.saved(Path(line["result"]))
            return piped is not None

    def latest(self) -> None:
        path = latest_result(self.outputs.folder)
        if not self.quiet:
            note(f"Scoring the latest result, {path}")
        self.saved(path)


@click.command()
@click.argument("inputs", nargs=-1, metavar="[INPUT...]")
@request_options
@format_option
@out_option
@no_save_option
@quiet_option
def score(
    inputs: tuple[str, ...],
    config: Path | None,
    fail_on: str | None,
    output_format: str,
    out: Path,
    no_save: bool,
    quiet: bool,
    **values: Any,
) -> None:
    """Score again, with other harmonics or frequencies.

    An INPUT is a saved result, a recording, a folder, or - for the lines of `shinbo analyze` on
    standard input. With none and nothing piped in, it is the latest result in the --out folder.
    A saved result keeps its flags unless you override them, and is neither factorized again nor
    changed. A recording is analysed and saved as by `shinbo analyze`.
    """
    printer = VerdictPrinter(output_format, quiet=quiet, fail_on=fail_on)
    scorer = _Scorer(config_from(config, values), Outputs(out, not no_save), printer, quiet)
    with printer.exiting():
        if not inputs and not scorer.piped():
            scorer.latest()
        for source in inputs:
            if source != "-":
                scorer.named(source)
            elif not scorer.piped():
                printer.fail("standard input: is empty; pipe the lines of `shinbo analyze` to it")
