"""The JSON object that `analyze` and `score` print for one channel, as plain data."""

from typing import Any

from shinbo_cli.condition.levels import UNKNOWN, urgency
from shinbo_cli.diagnosis.verdict import STATUSES

Record = dict[str, Any]
"""It has a `verdict`, an `error`, or both if the verdict could not be saved."""


def error_record(source: str, message: str) -> Record:
    return {"schema": 1, "source": source, "error": message}


def severity(record: Record) -> tuple[int, int, float]:
    """A key that sorts the worst record last: by condition, then status, then depth.

    A failure ranks as a machine of unknown condition. Records of shinbo 0.1 have only a status.
    """
    if not (verdict := record.get("verdict")):
        return urgency(UNKNOWN), 0, 0.0
    by_status = {"fault": "alert", "suspect": "watch", "periodic": "watch", "no_fault": "ok"}
    level = record.get("condition", {}).get("level") or by_status.get(verdict["status"], UNKNOWN)
    depth = max((one.get("depth") or 0.0 for one in verdict["evidence"]), default=0.0)
    return urgency(level), STATUSES.index(verdict["status"]), depth
