"""The machine that a record belongs to, and its latest records."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from shinbo_cli.storage.history_reading import Entry
from shinbo_cli.storage.history_reading import machine_of as machine_of


def latest_records(entries: Iterable[Entry]) -> list[dict[str, Any]]:
    """The record of the newest recording of each machine and channel."""
    newest: dict[object, tuple[float, dict[str, Any]]] = {}
    for entry in entries:
        key = machine_of(entry.path, entry.record), entry.record["channel"]
        moment = datetime.fromisoformat(entry.recorded_at).timestamp()
        if key not in newest or moment >= newest[key][0]:
            newest[key] = moment, entry.record
    return [record for _, record in newest.values()]
