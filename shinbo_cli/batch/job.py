"""The work on one file, from its path to the records that are printed."""

import errno
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from shinbo_cli.batch.stamps import Stamp, has_changed, looks_unfinished, stamp_of
from shinbo_cli.errors import InputError, SettingsError, ShinboError
from shinbo_cli.machine.config import Profile
from shinbo_cli.report.naming import report_path
from shinbo_cli.storage.folder import RESULT_SUFFIX

if TYPE_CHECKING:
    from shinbo_cli.analysis import Analysis
    from shinbo_cli.readers.recording import Recording

Record = dict[str, Any]
# A full disk or memory, or a share that is away.
_PASSING_ERRNOS = {
    *(errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.ENOMEM, errno.EMFILE),
    *(errno.EIO, errno.ESTALE, errno.ETIMEDOUT, errno.EHOSTDOWN),
}
_MEASURING = 0.65  # of the time that a long recording takes; scoring takes the rest
_CHANGED = "the file changed while it was read; analyze it again once it is complete"


@dataclass(frozen=True)
class Outputs:
    folder: Path
    save: bool = True
    report: bool = False
    base: Path = field(default_factory=Path.cwd)
    """What a relative folder starts from, for a worker that runs elsewhere."""


@dataclass(frozen=True, eq=False)
class Job:
    source: str
    """The input as the user named it; "-" is standard input."""
    path: Path
    profile: Profile
    outputs: Outputs
    settled: Stamp | None = None
    """If given, the job is dropped should the file differ from it or look unfinished."""
    problem: str | None = None
    """Why there is nothing to read."""


@dataclass
class Outcome:
    records: list[Record] = field(default_factory=list)
    """One for each channel, or one for the file; none if the job was dropped. A record has a
    `verdict`, an `error`, or both if the verdict could not be saved."""
    retry: bool = False
    """Something failed that is not the file's fault, and may not fail again."""


@dataclass(frozen=True)
class Listener:
    """What a job tells while it runs."""

    on_progress: Callable[[float], object] = lambda _fraction: None
    on_compile: Callable[[], object] = lambda: None


def error_record(source: str, message: str) -> Record:
    return {"schema": 1, "source": source, "error": message}


def explain(source: str, cause: Exception, detail: str = "") -> str:
    """One line for any failure, which names its input once."""
    if isinstance(cause, InputError) and str(cause).startswith((source, "standard input")):
        return str(cause)
    subject = ("standard input" if source == "-" else source) + detail
    if isinstance(cause, ShinboError):
        return f"{subject}: {cause}"
    if isinstance(cause, MemoryError):
        return f"{subject}: the memory ran out; use fewer --jobs or a shorter --duration"
    return (
        f"{subject}: unexpected {type(cause).__name__} ({cause}); "
        "this is a defect in shinbo, please report it with the file"
    )


def record_of(analysis: "Analysis", machine: str | None) -> Record:
    """The object that `analyze` and `score` print, before any file is written."""
    record = analysis.to_dict()
    record["machine"] = {"name": machine} | record["machine"]
    return record | {"report": None}


def under_profile(analysis: "Analysis", profile: Profile) -> "Analysis":
    """Add what only the config knows: that the speed is its own, or that no machine matched."""
    return replace(
        analysis,
        rpm_origin=profile.origins.get("rpm_origin", analysis.rpm_origin),
        warnings=analysis.warnings + ((profile.warning,) if profile.warning else ()),
    )


def _analyze(job: Job, recording: "Recording", progress: Callable[[float], None]) -> "Analysis":
    from shinbo_cli.measure.measuring import measure
    from shinbo_cli.pipeline import score

    profile, request = job.profile, job.profile.request
    request.machine.frequencies_hz(request.machine.rpm or recording.rpm)  # fail before the work
    recording = replace(
        recording,
        fs_origin=profile.origins.get("fs_origin", recording.fs_origin),
        unit_origin=profile.origins.get("unit_origin", recording.unit_origin),
    )
    measurement = measure(recording, request.settings, lambda done: progress(_MEASURING * done))
    analysis = score(
        measurement,
        request.machine,
        request.harmonics,
        progress=lambda done: progress(_MEASURING + (1 - _MEASURING) * done),
    )
    return under_profile(analysis, profile)


def _write(job: Job, analysis: "Analysis", record: Record) -> None:
    """Save the result and draw the report, entering each in the record once it exists."""
    outputs, read = job.outputs, job.profile.request.read
    if not (outputs.save or outputs.report):
        return
    from shinbo_cli.storage.results import result_name, save_result

    kept_at = None if job.source == "-" else str(job.path)
    result = outputs.folder / result_name(analysis, read, kept_at)
    if outputs.save:
        save_result(analysis, outputs.base / outputs.folder, read, kept_at, record)
        record["result"] = str(result)
    if outputs.report:
        from shinbo_cli.report.page import write_report

        write_report(analysis, outputs.base / report_path(result), read, job.profile.machine)
        record["report"] = str(report_path(result))


def _is_passing(cause: BaseException | None) -> bool:
    """Whether the same file may well succeed next time. A reader's error may wrap such a cause."""
    if not isinstance(cause, InputError | SettingsError):
        return True
    while cause := cause.__context__:
        if isinstance(cause, MemoryError) or getattr(cause, "errno", None) in _PASSING_ERRNOS:
            return True
    return False


def _run_channels(job: Job, listener: Listener, stamp: Stamp, outcome: Outcome) -> None:
    from shinbo_cli.nmf.runtime import prepare
    from shinbo_cli.readers.loading import open_recordings

    with open_recordings(job.path, job.profile.request.read, name=job.source) as recordings:
        if job.settled and any(looks_unfinished(stamp, one.warnings) for one in recordings):
            return
        prepare(listener.on_compile)
        for number, recording in enumerate(recordings):

            def progress(fraction: float, number: int = number) -> None:
                listener.on_progress((number + fraction) / len(recordings))

            record = {"schema": 1, "source": job.source, "channel": recording.channel}
            try:
                analysis = _analyze(job, recording, progress)
                if has_changed(job.path, stamp):
                    if job.settled:
                        return
                    analysis = replace(analysis, warnings=(*analysis.warnings, _CHANGED))
                record = record_of(analysis, job.profile.machine)
                _write(job, analysis, record)
            except Exception as cause:
                channel = f", channel {recording.channel}" if len(recordings) > 1 else ""
                record["error"] = explain(job.source, cause, channel)
                outcome.retry |= _is_passing(cause)
            outcome.records.append(record)


def run_job(job: Job, listener: Listener | None = None) -> Outcome:
    """Analyse each channel. A failure costs only the step that it happened in."""
    outcome, stamp = Outcome(), job.settled or stamp_of(job.path)
    try:
        if job.problem:
            raise InputError(job.problem)
        if job.source.endswith(RESULT_SUFFIX):
            raise InputError("a saved result, not a recording; give it to `shinbo score`")
        _run_channels(job, listener or Listener(), stamp, outcome)
    except Exception as cause:
        outcome.records.append(error_record(job.source, explain(job.source, cause)))
        outcome.retry |= _is_passing(cause)
    if job.settled and has_changed(job.path, stamp):
        return Outcome()
    return outcome
