"""The work on one file, from its path to the records that are printed."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from shinbo_cli.errors import InputError, SettingsError, ShinboError
from shinbo_cli.request import Request

Record = dict[str, Any]


@dataclass(frozen=True)
class Job:
    source: str
    """The input as the user named it; "-" is standard input."""
    path: Path
    request: Request
    out: Path | None
    """Where to save the result, if anywhere."""


def error_record(source: str, message: str) -> Record:
    return {"schema": 1, "source": source, "error": message}


def _analyze(job: Job, progress: Callable[[float], None] | None) -> list[Record]:
    from shinbo_cli.pipeline import measure
    from shinbo_cli.readers.loading import open_recordings
    from shinbo_cli.scoring import score

    request, records = job.request, []
    with open_recordings(job.path, request.read, name=job.source) as recordings:
        for recording in recordings:
            try:
                measurement = measure(recording, request.settings, progress)
                analysis = score(measurement, request.machine, request.harmonics)
            except SettingsError as cause:  # possible in general, but not for this file
                raise InputError(f"{job.source}: {cause}") from None
            record = analysis.to_dict()
            if job.out:
                from shinbo_cli.storage.results import save_result

                kept_at = None if job.source == "-" else str(job.path.absolute())
                record["result"] = str(save_result(analysis, job.out, request.read, kept_at))
            records.append(record)
    return records


def run_job(job: Job, progress: Callable[[float], None] | None = None) -> list[Record]:
    """Return one record for each channel, or one that says what went wrong."""
    try:
        return _analyze(job, progress)
    except ShinboError as cause:
        return [error_record(job.source, str(cause))]
