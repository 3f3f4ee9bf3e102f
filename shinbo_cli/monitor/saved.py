"""Saved results as the entries of a history, for a trend where none was kept."""

from pathlib import Path

from shinbo_cli.batch.stamps import stamp_of
from shinbo_cli.batch.times import recording_time
from shinbo_cli.report.naming import report_path
from shinbo_cli.storage.folder import results_in
from shinbo_cli.storage.history import Entry
from shinbo_cli.storage.results import load_record


def oldest_first(folder: Path) -> list[Path]:
    return sorted(results_in(folder), key=lambda path: stamp_of(path).mtime_ns)


def entry_of(result: Path) -> Entry:
    """If the recording is gone or was overwritten, the time of saving stands in for its own."""
    record, path = load_record(result)
    path = path or "/standard input/-"
    saved_ns = stamp_of(result).mtime_ns
    mtime_ns = min(stamp_of(path).mtime_ns or saved_ns, saved_ns)
    moment, origin = recording_time(record["input"]["recorded_at"], path, mtime_ns)
    result = result.absolute()
    report = str(page) if (page := report_path(result)).exists() else None
    return Entry(
        path, moment.isoformat(), origin, record | {"result": str(result), "report": report}
    )
