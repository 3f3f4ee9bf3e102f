"""The page that lists many reports, the worst first."""

import os
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

from shinbo_cli.diagnosis.verdict import STATUSES, headline
from shinbo_cli.errors import OutputError
from shinbo_cli.report.templating import write_page

Record = dict[str, Any]

# An input that failed needs someone's attention, so it comes before the healthy machines.
_WORST_FIRST = (*STATUSES[:0:-1], "error", STATUSES[0])
_OUR_MARK = b'<meta name="generator" content="shinbo'


@dataclass(frozen=True)
class _Entry:
    record: Record
    status: str
    headline: str
    score: float | None = None
    link: str | None = None


def _link(page: str, index: Path) -> str:
    """Relative, so that the folder can be moved or served."""
    try:
        relative = os.path.relpath(Path(page).resolve(), index.parent.resolve())
    except ValueError:  # on another of Windows' drives
        return Path(page).resolve().as_uri()
    return quote(os.fsencode(Path(relative).as_posix()))


def _entry(record: Record, index: Path) -> _Entry:
    if "verdict" not in record:
        return _Entry(record, "error", "ERROR")
    verdict = record["verdict"]
    return _Entry(
        record,
        verdict["status"],
        headline(verdict["status"], verdict["parts"]),
        verdict["evidence"][0]["score"] if verdict["evidence"] else None,
        _link(record["report"], index) if record.get("report") else None,
    )


def _refuse_foreign(path: Path) -> None:
    with suppress(OSError), path.open("rb") as file:
        if (head := file.read(1024)) and _OUR_MARK not in head:
            raise OutputError(
                f"{path}: is not shinbo's page, so it is left alone; move it, or give another --out"
            )


def write_index(records: list[Record], path: Path) -> None:
    """Write the index of `analyze`'s records, each with the path of its `report` or an `error`."""
    _refuse_foreign(path)
    entries = [_entry(record, path) for record in records]
    entries.sort(key=lambda entry: (_WORST_FIRST.index(entry.status), -(entry.score or 0)))
    counts = Counter(entry.status for entry in entries)
    write_page("index.html", path, entries=entries, counts=counts)
