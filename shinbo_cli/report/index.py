"""The page that lists many reports, the worst first."""

import os
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from shinbo_cli.diagnosis.verdict import headline
from shinbo_cli.errors import OutputError
from shinbo_cli.record import Record, condition_level, severity
from shinbo_cli.report.templating import write_page

_OUR_MARK = b'<meta name="generator" content="shinbo'


@dataclass(frozen=True)
class _Entry:
    record: Record
    level: str
    """The condition's, or "error"."""
    headline: str | None = None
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
        return _Entry(record, "error")
    return _Entry(
        record,
        condition_level(record),
        headline(record["verdict"]["status"], record["verdict"]["parts"]),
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
    entries = [_entry(record, path) for record in sorted(records, key=severity, reverse=True)]
    counts = Counter(entry.level for entry in entries)
    write_page("index.html", path, entries=entries, counts=counts)
