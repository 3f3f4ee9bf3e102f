"""The JSON object that `analyze` and `score` print for one channel, as plain data."""

from typing import Any

from shinbo_cli.condition.levels import UNKNOWN, urgency
from shinbo_cli.diagnosis.verdict import STATUSES

Record = dict[str, Any]
"""It has a `verdict`, an `error`, or both if the verdict could not be saved."""

_LEVEL_OF_STATUS = {"fault": "alert", "suspect": "watch", "periodic": "watch", "no_fault": "ok"}


def error_record(source: str, message: str) -> Record:
    return {"schema": 1, "source": source, "error": message}


def condition_level(record: Record) -> str:
    """A failure is of unknown condition, and a record of shinbo 0.1 has only a status to go by."""
    if "condition" in record:
        return record["condition"]["level"]
    return _LEVEL_OF_STATUS.get(record.get("verdict", {}).get("status"), UNKNOWN)


def severity(record: Record) -> tuple[int, int, float]:
    """A key that sorts the worst record last: by condition, then status, then depth."""
    level = urgency(condition_level(record))
    if not (verdict := record.get("verdict")):
        return level, 0, 0.0
    depth = max((one.get("depth") or 0.0 for one in verdict["evidence"]), default=0.0)
    return level, STATUSES.index(verdict["status"]), depth


def channel_severity(record: Record) -> tuple[int, int, float]:
    """The same among one file's channels, where the strongest impacts are nearest their source."""
    evidence = record["verdict"]["evidence"]
    return *severity(record)[:2], max((one["level"] or 0.0 for one in evidence), default=0.0)
