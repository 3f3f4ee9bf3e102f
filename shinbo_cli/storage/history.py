"""The history: which files were analysed, and each one's verdict."""

import json
import os
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple

from shinbo_cli.storage.history_schema import connect, transaction


class FileState(NamedTuple):
    """A row of the table `files`."""

    size: int
    mtime_ns: int
    ctime_ns: int
    sha256: str | None = None
    tail: str | None = None
    error: str | None = None
    reported_at: float | None = None
    retry: bool = False


class Entry(NamedTuple):
    """One channel of one recording."""

    path: str
    recorded_at: str
    time_origin: str
    record: dict[str, Any]


class Twin(NamedTuple):
    """An earlier result for the same content and settings."""

    path: str
    status: str
    analyzed_at: float


_STATE = ", ".join(FileState._fields)
# Rows read at a time, so that a long history neither fills the memory nor holds up a writer.
_PAGE = 500


def storable(text: str) -> str:
    """SQLite takes only valid Unicode, which a file's name need not be."""
    return text if text.isascii() else os.fsencode(text).decode(errors="backslashreplace")


class History:
    """Paths are absolute, and `settings` is the key of a description given to `use`."""

    def __init__(self, path: Path, *, create: bool = False) -> None:
        self.path = path
        self._database = connect(path, create=create)

    def close(self) -> None:
        self._database.close()

    def _writing(self) -> AbstractContextManager[None]:
        return transaction(self._database, self.path, write=True)

    def _select(self, query: str, *values: object) -> list[Any]:
        with transaction(self._database, self.path, write=False):
            return self._database.execute(query, values).fetchall()

    def use(self, descriptions: Mapping[str, str]) -> None:
        """Mark these settings as the current ones. It writes only if they were not."""
        latest = "(SELECT coalesce(max(used), 0) FROM settings)"
        current = {
            key for (key,) in self._select(f"SELECT key FROM settings WHERE used = {latest}")
        }
        if descriptions.keys() <= current:
            return
        with self._writing():
            (used,) = self._database.execute(f"SELECT {latest} + 1").fetchone()
            self._database.executemany(
                "INSERT OR REPLACE INTO settings VALUES (?, ?, ?)",
                [(key, description, used) for key, description in descriptions.items()],
            )

    def states(self, settings: str) -> dict[str, FileState]:
        """By `storable` path."""
        rows = self._select(f"SELECT path, {_STATE} FROM files WHERE settings = ?", settings)
        return {row[0]: FileState._make(row[1:]) for row in rows}

    def state(self, settings: str, path: str) -> FileState | None:
        query = f"SELECT {_STATE} FROM files WHERE settings = ? AND path = ?"
        rows = self._select(query, settings, storable(path))
        return FileState._make(rows[0]) if rows else None

    def twins(self, settings: str, sha256: str) -> list[Twin]:
        """Those of files that were analysed without any failure."""
        query = """SELECT path, status, analyzed_at
            FROM results LEFT JOIN files USING (settings, path, sha256)
            WHERE sha256 = ? AND settings = ? AND error IS NULL"""
        return [Twin._make(row) for row in self._select(query, sha256, settings)]

    def store(
        self,
        settings: str,
        path: str,
        state: FileState,
        entries: Sequence[Entry] = (),
        *,
        supersedes: str | None = None,
    ) -> None:
        """Enter a file and all its channels at once. `supersedes` hashes an unfinished version."""
        path, now, execute = storable(path), time.time(), self._database.execute
        state = state._replace(error=state.error and storable(state.error))
        with self._writing():
            marks = ", ".join("?" * len(state))
            execute(
                f"INSERT OR REPLACE INTO files VALUES (?, ?, {marks})", (settings, path, *state)
            )
            execute("DELETE FROM results WHERE path = ? AND sha256 = ?", (path, supersedes))
            for entry in entries:
                self._insert(settings, path, entry, now)

    def _insert(self, settings: str, path: str, entry: Entry, now: float) -> None:
        record, execute = entry.record, self._database.execute
        sha256, machine = record["input"]["sha256"], record["machine"]["name"]
        # Touching a file does not move its recording in time.
        earlier = execute(
            "SELECT recorded_at FROM results WHERE path = ? AND sha256 = ? AND time_origin = ?",
            (path, sha256, "mtime"),
        ).fetchone()
        recorded_at = earlier[0] if earlier and entry.time_origin == "mtime" else entry.recorded_at
        identity = path, sha256, settings, storable(record["channel"])
        facts = machine, recorded_at, entry.time_origin, now, record["verdict"]["status"]
        execute(
            "INSERT OR REPLACE INTO results VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (*identity, *facts, json.dumps(record, separators=(",", ":"))),
        )

    def note_alerts(self, findings: Iterable[str]) -> None:
        rows = [(finding, time.time()) for finding in findings]
        with self._writing():
            self._database.executemany("INSERT OR REPLACE INTO alerts VALUES (?, ?)", rows)

    def last_alert(self, finding: str) -> float | None:
        rows = self._select("SELECT raised_at FROM alerts WHERE finding = ?", finding)
        return rows[0][0] if rows else None

    def entries(self) -> Iterator[Entry]:
        """Every result, those of the settings last used at the end."""
        rows = "FROM results LEFT JOIN settings ON key = results.settings"
        ids = [number for (number,) in self._select(f"SELECT id {rows} ORDER BY used, id")]
        for at in range(0, len(ids), _PAGE):
            page = ids[at : at + _PAGE]
            query = f"""SELECT path, recorded_at, time_origin, record {rows}
                WHERE id IN ({", ".join("?" * len(page))}) ORDER BY used, id"""
            for path, recorded_at, time_origin, record in self._select(query, *page):
                yield Entry(path, recorded_at, time_origin, json.loads(record))

    def failures(self) -> list[tuple[str, FileState]]:
        """The files that failed with the settings last used on them."""
        rows = self._select(
            f"""WITH seen AS (
                SELECT *, max(used) OVER (PARTITION BY path) AS latest
                FROM files JOIN settings ON key = files.settings
            ) SELECT path, {_STATE} FROM seen
            WHERE error NOT NULL AND used = latest ORDER BY path"""
        )
        return [(row[0], FileState._make(row[1:])) for row in rows]
