"""The results in a history, as one series in time for each machine and channel."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import PurePath
from typing import Any

from shinbo_cli.storage.history import Entry

_DATE_FOLDERS = re.compile(r"(/(19|20)\d\d([-_.]?\d\d){0,2}(/[-_.\d]+)*)$")


@dataclass(frozen=True, kw_only=True)
class Point:
    """One recording. Apart from `sha256`, the fields are those that `shinbo trend` prints."""

    recorded_at: datetime
    time_origin: str
    source: str
    status: str
    fault: str | None = None
    frequency_hz: float | None = None
    score: float | None = None
    """The fault evidence: the highest of `scores`."""
    scores: dict[str, float]
    envsi: float | None = None
    rms: float | None = None
    peak: float | None = None
    crest_factor: float | None = None
    kurtosis: float | None = None
    velocity_rms_mm_s: float | None = None
    iso_zone: str | None = None
    unit: str | None = None
    rpm: float | None = None
    result: str | None = None
    report: str | None = None
    sha256: str = ""


@dataclass(frozen=True)
class Series:
    machine: str
    channel: str
    points: tuple[Point, ...]


def machine_of(path: str, record: dict[str, Any]) -> tuple[str, bool]:
    """The config's name and True, or else the file's folder, above any folders named by date."""
    if name := record["machine"].get("name"):
        return name, True
    return _DATE_FOLDERS.sub("", PurePath(path).parent.as_posix()) or "/", False


def _point(entry: Entry) -> Point:
    record = entry.record
    verdict, levels = record["verdict"], record["indicators"]
    scores = {part: score for part, score in verdict["scores"].items() if score is not None}
    found = [finding["score"] for finding in verdict["evidence"] if finding["score"] is not None]
    names = "rms", "peak", "crest_factor", "kurtosis", "velocity_rms_mm_s", "iso_zone"
    return Point(
        recorded_at=datetime.fromisoformat(entry.recorded_at),
        time_origin=entry.time_origin,
        source=record["source"],
        status=verdict["status"],
        fault=verdict["fault"],
        frequency_hz=verdict["frequency_hz"],
        score=max(scores.values() or found, default=None),
        scores=scores,
        envsi=record["components"][0]["envsi"] if record["components"] else None,
        **{name: levels[name] for name in names},
        unit=record["input"]["unit"],
        rpm=record["machine"]["rpm"],
        result=record["result"],
        report=record["report"],
        sha256=record["input"]["sha256"],
    )


def _label(folder: str, others: Sequence[str]) -> str:
    """As few of the folder's last parts as tell it from the others."""
    parts = folder.split("/")
    for count in range(1, len(parts)):
        label = "/".join(parts[-count:])
        if label and not any(f"/{other}".endswith(f"/{label}") for other in others):
            return label
    return folder


def natural(text: str) -> list[str]:
    """A sort key that puts "pump 2" before "pump 10"."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", text)]


def gather(entries: Iterable[Entry]) -> list[Series]:
    """Of several entries for one recording, the last counts. Times without a zone are local."""
    by_file = {}
    for entry in entries:
        point, channel = _point(entry), entry.record["channel"]
        by_file[entry.path, point.sha256, channel] = machine_of(entry.path, entry.record), point
    groups: dict[tuple[tuple[str, bool], str], dict[object, Point]] = defaultdict(dict)
    for (_, sha256, channel), (machine, point) in by_file.items():
        groups[machine, channel][sha256, point.recorded_at] = point
    machines = {machine for machine, _ in groups}
    series = []
    for ((name, named), channel), points in groups.items():
        label = name if named else _label(name, [other for other, _ in machines if other != name])
        in_time = sorted(points.values(), key=lambda p: (p.recorded_at.timestamp(), p.source))
        series.append(Series(label, channel, tuple(in_time)))
    return sorted(series, key=lambda one: (natural(one.machine), natural(one.channel)))


def latest_records(entries: Iterable[Entry]) -> list[dict[str, Any]]:
    """The record of the newest recording of each machine and channel."""
    newest: dict[object, tuple[float, dict[str, Any]]] = {}
    for entry in entries:
        key = machine_of(entry.path, entry.record), entry.record["channel"]
        moment = datetime.fromisoformat(entry.recorded_at).timestamp()
        if key not in newest or moment >= newest[key][0]:
            newest[key] = moment, entry.record
    return [record for _, record in newest.values()]


def on_one_clock(points: Sequence[Point]) -> list[datetime]:
    """The times for display: as recorded if they share a zone, and otherwise in local time."""
    moments = [point.recorded_at for point in points]
    if len({moment.utcoffset() for moment in moments}) > 1:
        moments = [moment.astimezone() if moment.tzinfo else moment for moment in moments]
    return [moment.replace(tzinfo=None) for moment in moments]
