"""Printing the records of `analyze` and `score`, and the exit code they add up to."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from shinbo_cli.cli.console import (
    EXIT_FAIL_ON,
    EXIT_INPUT,
    error,
    print_csv_row,
    print_json,
    system_failure,
    terminal,
    warn,
)
from shinbo_cli.diagnosis.verdict import STATUSES
from shinbo_cli.errors import SettingsError, ShinboError

Record = dict[str, Any]

# Each column's name, and the keys that lead to it in a record.
_CSV_COLUMNS = {
    "source": ("source",),
    "machine": ("machine", "name"),
    "channel": ("channel",),
    "status": ("verdict", "status"),
    "fault": ("verdict", "fault"),
    "frequency_hz": ("verdict", "frequency_hz"),
    "score": ("verdict", "evidence", 0, "score"),
    "envsi": ("components", 0, "envsi"),
    "rms": ("indicators", "rms"),
    "peak": ("indicators", "peak"),
    "crest_factor": ("indicators", "crest_factor"),
    "kurtosis": ("indicators", "kurtosis"),
    "velocity_rms_mm_s": ("indicators", "velocity_rms_mm_s"),
    "iso_zone": ("indicators", "iso_zone"),
    "unit": ("input", "unit"),
    "fs_hz": ("fs_hz",),
    "duration_s": ("duration_s",),
    "rpm": ("machine", "rpm"),
    "reason": ("verdict", "reason"),
    "action": ("verdict", "action"),
    "result": ("result",),
    "report": ("report",),
    "warnings": ("warnings",),
    "error": ("error",),
}


def _cell(record: Any, keys: tuple[str | int, ...]) -> object:
    try:
        for key in keys:
            record = record[key]
    except LookupError:
        return None
    return " | ".join(record) if isinstance(record, list) else record


def reaches(status: str, fail_on: str | None) -> bool:
    return fail_on is not None and STATUSES.index(status) >= STATUSES.index(fail_on)


class VerdictPrinter:
    """Prints each record as it comes. Warnings and errors go to standard error."""

    def __init__(self, output_format: str, *, quiet: bool, fail_on: str | None) -> None:
        self._format, self._quiet, self._fail_on = output_format, quiet, fail_on
        self._printed = 0
        self.exit_code = 0

    def alarms(self, record: Record) -> bool:
        return "verdict" in record and reaches(record["verdict"]["status"], self._fail_on)

    def fail(self, message: str) -> None:
        error(message)
        self.exit_code = max(self.exit_code, EXIT_INPUT)

    def print(self, record: Record, *, snoozed: bool = False) -> None:
        if "error" in record:
            self.fail(record["error"])
        if self.alarms(record) and not snoozed:
            self.exit_code = EXIT_FAIL_ON
        for warning in () if self._quiet else record.get("warnings", ()):
            warn(f"{record['source']}: {warning}")
        if self._format == "json":
            print_json(record)
        elif self._format == "csv":
            if not self._printed:
                print_csv_row(_CSV_COLUMNS)
            print_csv_row(_cell(record, keys) for keys in _CSV_COLUMNS.values())
        elif "verdict" in record:
            from shinbo_cli.cli.verdict_table import verdict_table

            terminal().print(verdict_table(record, first=not self._printed))
        self._printed += 1

    @contextmanager
    def exiting(self) -> Iterator[None]:
        """End the command with the code so far. A failure halfway does not hide an alarm."""
        try:
            yield
        except SettingsError:
            raise
        except ShinboError as cause:
            self.fail(str(cause))
        except BrokenPipeError:
            raise
        except OSError as cause:
            self.fail(system_failure(cause))
        click.get_current_context().exit(self.exit_code)
