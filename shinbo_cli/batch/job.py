"""The work on one file, from its path to the records that are printed."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from shinbo_cli import system
from shinbo_cli.batch.channels import Channels, update_summaries
from shinbo_cli.batch.failures import explain, is_worth_retrying
from shinbo_cli.batch.file_changes import Stamp, has_changed, looks_unfinished, stamp_of
from shinbo_cli.errors import InputError
from shinbo_cli.machine.config import Profile
from shinbo_cli.record import Record, channel_severity, error_record
from shinbo_cli.report.naming import report_path
from shinbo_cli.storage.folder import RESULT_SUFFIX

if TYPE_CHECKING:
    from shinbo_cli.analysis import Analysis
    from shinbo_cli.condition.carry_over import Summary
    from shinbo_cli.readers.recording import Recording

_MEASURING_SHARE = 0.65  # of the time that a long recording takes; scoring takes the rest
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
    """Given with a history. The job is dropped if the file differs from it or looks unfinished."""
    problem: str | None = None
    """Why there is nothing to read."""

    @property
    def kept_at(self) -> str | None:
        """Where the recording stays after the run."""
        return None if self.source == "-" else str(self.path)

    @property
    def one_line(self) -> bool:
        """Whether only the worst channel is printed, since the user named none."""
        return self.profile.request.read.channel is None


@dataclass
class Outcome:
    records: list[Record] = field(default_factory=list)
    """One for each channel, or one for the file; none if the job was dropped."""
    retry: bool = False
    """Something failed that is not the file's fault, and may not fail again."""
    details: dict[str, dict[str, Any]] = field(default_factory=dict)
    """With a history: what it keeps of each channel besides the record."""
    notice: str | None = None
    """Something about the installation and not the file, to be said once in a run."""


@dataclass(frozen=True)
class Listener:
    """What a job tells while it runs."""

    on_progress: Callable[[float], None] = lambda _fraction: None
    on_compile: Callable[[], object] = lambda: None


def record_of(
    analysis: "Analysis", machine: str | None, channels: Sequence["Summary"] = ()
) -> Record:
    """The object that `analyze` and `score` print, before any file is written."""
    record = analysis.to_dict()
    record["machine"] = {
        "name": machine,
        **record["machine"],
        "description": analysis.machine.to_stored(),
    }
    return record | {"channels": list(channels), "report": None}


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
    request.machine.require_speed(recorded=bool(recording.rpm or recording.tacho))
    recording = replace(
        recording,
        fs_origin=profile.origins.get("fs_origin", recording.fs_origin),
        unit_origin=profile.origins.get("unit_origin", recording.unit_origin),
    )
    measurement = measure(
        recording, request.settings, lambda done: progress(_MEASURING_SHARE * done)
    )
    analysis = score(
        measurement,
        request.machine,
        request.harmonics,
        progress=lambda done: progress(_MEASURING_SHARE + (1 - _MEASURING_SHARE) * done),
    )
    return under_profile(analysis, profile)


def _result_path(job: Job, analysis: "Analysis") -> Path:
    from shinbo_cli.storage.results import result_name

    return job.outputs.folder / result_name(analysis, job.profile.request.read, job.kept_at)


def _write(job: Job, analysis: "Analysis", record: Record, *, report: bool) -> None:
    """Save the result and draw the report, entering each in the record once it exists."""
    outputs, read = job.outputs, job.profile.request.read
    if outputs.save:
        from shinbo_cli.storage.results import save_result

        saved = save_result(analysis, outputs.base / outputs.folder, read, job.kept_at, record)
        record["result"] = str(outputs.folder / saved.name)
    if report:
        from shinbo_cli.report.page import write_report

        page = report_path(_result_path(job, analysis))
        write_report(analysis, outputs.base / page, read, job.profile.machine, record["channels"])
        record["report"] = str(page)


class _FileRun:
    """One job's steps over the channels of its file. A failure costs only its own channel."""

    def __init__(self, job: Job, recordings: Sequence["Recording"], channels: Channels) -> None:
        self._job, self._recordings, self._channels = job, recordings, channels
        self.outcome = Outcome(
            [{"schema": 1, "source": job.source, "channel": one.channel} for one in recordings]
        )

    @contextmanager
    def _noting_failure(self, number: int) -> Iterator[None]:
        try:
            yield
        except Exception as cause:
            record = self.outcome.records[number]
            channel = f", channel {record['channel']}" if len(self._recordings) > 1 else ""
            record["error"] = explain(self._job.source, cause, channel)
            self.outcome.retry |= is_worth_retrying(cause)

    def analyze(self, number: int, stamp: Stamp, on_progress: Callable[[float], None]) -> None:
        job, count = self._job, len(self._recordings)
        with self._noting_failure(number):
            recording = self._recordings[number]
            analysis = _analyze(job, recording, lambda done: on_progress((number + done) / count))
            if has_changed(job.path, stamp):
                analysis = replace(analysis, warnings=(*analysis.warnings, _CHANGED))
            self._channels.add(number, analysis)
            if count > 1 and job.outputs.save:
                self._channels.summaries[number]["result"] = str(_result_path(job, analysis))

    def _describe(self, number: int, summaries: list["Summary"]) -> None:
        analysis = self._channels.get(number)
        record = record_of(analysis, self._job.profile.machine, summaries)
        self.outcome.records[number] = record
        if self._job.settled:
            from shinbo_cli.monitor.details import details_of

            self.outcome.details[record["channel"]] = details_of(analysis)

    def finish(self) -> None:
        """Compare the channels, make their records and write their files."""
        job, channels, records = self._job, self._channels, self.outcome.records
        channels.compare()
        summaries = list(channels.summaries.values())
        judged = [number for number, record in enumerate(records) if "error" not in record]
        for number in judged:
            self._describe(number, summaries)
        worst = max(judged, key=lambda number: channel_severity(records[number]), default=None)
        # The worst is saved last, so that it is the latest result for `report` and `score`.
        for number in sorted(judged, key=lambda number: job.one_line and number == worst):
            # A history links to a report for each of its series.
            wanted = number == worst or not job.one_line or job.settled is not None
            with self._noting_failure(number):
                report = job.outputs.report and wanted
                _write(job, channels.get(number), records[number], report=report)
        update_summaries(records)


def _run_file(job: Job, listener: Listener, stamp: Stamp) -> Outcome:
    from shinbo_cli.nmf.runtime import prepare
    from shinbo_cli.readers.loading import open_recordings

    if job.problem:
        raise InputError(job.problem)
    if job.source.endswith(RESULT_SUFFIX):
        raise InputError("a saved result, not a recording; give it to `shinbo score`")
    read = job.profile.request.read
    with ExitStack() as stack:
        recordings = system.with_retries(
            lambda: stack.enter_context(
                open_recordings(job.path, read, name=job.source, every_axis=True)
            )
        )
        if job.settled and any(looks_unfinished(stamp, one.warnings) for one in recordings):
            return Outcome()
        notice = prepare(listener.on_compile)
        run = _FileRun(job, recordings, stack.enter_context(closing(Channels(len(recordings)))))
        for number in range(len(recordings)):
            run.analyze(number, stamp, listener.on_progress)
            if job.settled and has_changed(job.path, stamp):
                return Outcome()
        run.finish()
        return replace(run.outcome, notice=notice)


def run_job(job: Job, listener: Listener | None = None) -> Outcome:
    """Analyse each channel of the file. Any failure ends up in a record."""
    stamp = job.settled or stamp_of(job.path)
    try:
        outcome = _run_file(job, listener or Listener(), stamp)
    except Exception as cause:
        record = error_record(job.source, explain(job.source, cause))
        outcome = Outcome([record], retry=is_worth_retrying(cause))
    return Outcome() if job.settled and has_changed(job.path, stamp) else outcome
