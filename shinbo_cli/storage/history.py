"""The history: which files were analysed, each machine's readings, and what was done to it."""

import json
import math
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple

from shinbo_cli.storage.history_reading import Entry as Entry
from shinbo_cli.storage.history_reading import Reading
from shinbo_cli.storage.history_schema import connect, scratch, transaction
from shinbo_cli.storage.history_series import (
    Replaced,
    add_reading,
    make_current,
    note_change,
    remove_results,
)
from shinbo_cli.storage.history_series import storable as storable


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


class Twin(NamedTuple):
    """An earlier result for the same content and settings."""

    path: str
    status: str
    analyzed_at: float


class Series(NamedTuple):
    """One channel of one machine."""

    id: int
    machine: str
    """The config's name for it, or else its folder."""
    channel: str
    named: bool
    revision: int
    """Rises with every change to its readings or events."""


class Event(NamedTuple):
    kind: str
    """"acknowledgement", "repair", "removal", or "revision" of the description."""
    at: float
    note: str = ""
    entered_at: float = 0.0

    @property
    def title(self) -> str:
        return "Description changed" if self.kind == "revision" else self.kind.capitalize()

    @property
    def when(self) -> float:
        """The time to show. An acknowledgement holds from the last reading that its author saw."""
        return self.entered_at if self.kind == "acknowledgement" else self.at

    @property
    def ends_baseline(self) -> bool:
        return self.kind in ("repair", "removal")


Place = tuple[float, str]
"""Where a reading stands in its series: its Unix time, and then its path."""
START: Place = (-math.inf, "")
END: Place = (math.inf, "")

_SERIES = ", ".join(Series._fields)
_STATE = ", ".join(FileState._fields)
# Rows read at a time, so that a long history neither fills the memory nor holds up a writer.
_PAGE = 500


def _difference(old: str, new: str) -> str:
    """What differs between two descriptions, such as "rpm 1500 to 1797; shafts"."""
    before, after = json.loads(old), json.loads(new)
    changes = []
    for key in sorted(before.keys() | after.keys()):
        pair = before.get(key), after.get(key)
        if pair[0] != pair[1]:
            words = ["unset" if value is None else str(value).removesuffix(".0") for value in pair]
            is_plain = not any(isinstance(value, list | dict) for value in pair)
            changes.append(f"{key} {words[0]} to {words[1]}" if is_plain else key)
    return "; ".join(changes)


class History:
    """Paths are absolute, and `settings` is the key of a description given to `use`."""

    def __init__(self, path: Path, *, create: bool = False, temporary: bool = False) -> None:
        self.path = path
        self._database = scratch(path) if temporary else connect(path, create=create)
        self.stored_to: set[int] = set()
        """The series that this object has added readings to."""
        self._replaced: dict[tuple[str, str, str], list[bool]] = defaultdict(list)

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
            # The readings that an earlier use of these settings left come back into force.
            returning = self._database.execute(
                """SELECT own.id FROM readings AS replaced INDEXED BY readings_replaced
                CROSS JOIN results AS own USING (id) CROSS JOIN settings ON key = own.settings
                WHERE NOT current AND used = :used AND NOT EXISTS (
                    SELECT 1 FROM results AS other JOIN readings USING (id)
                    JOIN settings ON key = other.settings
                    WHERE (other.path, other.sha256, other.channel)
                        = (own.path, own.sha256, own.channel) AND current AND used = :used
                )""",
                {"used": used},
            )
            for (result,) in returning.fetchall():
                self._note_revision(make_current(self._database, result))

    def expect(self, intervals_s: Mapping[str, float | None]) -> None:
        """Keep how often each named machine should be recorded. It writes only what changed."""
        known = self.intervals_s()
        for name, interval_s in intervals_s.items():
            if known.get(machine := storable(name)) != interval_s:
                with self._writing():
                    self._database.execute("DELETE FROM intervals WHERE machine = ?", (machine,))
                    if interval_s:
                        row = machine, interval_s
                        self._database.execute("INSERT INTO intervals VALUES (?, ?)", row)

    def intervals_s(self) -> dict[str, float]:
        return dict(self._select("SELECT machine, interval_s FROM intervals"))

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
            remove_results(self._database, "path = ? AND sha256 = ?", path, supersedes)
            for entry in entries:
                self._insert(settings, path, entry, now)

    def _placed(self, entry: Entry) -> Entry:
        path = storable(entry.path)
        earlier = self._database.execute(
            "SELECT recorded_at FROM results WHERE path = ? AND sha256 = ? AND time_origin = ?",
            (path, entry.record["input"]["sha256"], "mtime"),
        ).fetchone()
        recorded_at = earlier[0] if earlier and entry.time_origin == "mtime" else entry.recorded_at
        return entry._replace(path=path, recorded_at=recorded_at)

    def placed(self, entry: Entry) -> Entry:
        """The entry as it would be stored. Touching a file does not move its recording in time."""
        with transaction(self._database, self.path, write=False):
            return self._placed(entry)

    def _insert(self, settings: str, path: str, entry: Entry, now: float) -> None:
        entry, database = self._placed(entry._replace(path=path)), self._database
        record = entry.record
        identity = path, record["input"]["sha256"], settings, storable(record["channel"])
        times = entry.recorded_at, entry.time_origin, now
        facts = record["machine"]["name"], *times, record["verdict"]["status"]
        remove_results(database, "(path, sha256, settings, channel) = (?, ?, ?, ?)", *identity)
        result = database.execute(
            "INSERT INTO results VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (*identity, *facts, json.dumps(record, separators=(",", ":"))),
        ).lastrowid
        assert result is not None
        self.stored_to.add(add_reading(database, result, entry))
        self._note_revision(make_current(database, result))

    def _note_revision(self, replaced: Replaced | None) -> None:
        """The first replaced reading of a machine enters an event, so that a crash hides none."""
        if not replaced:
            return
        machine, old, new, verdict_changed = replaced
        if not self._replaced[machine, old, new]:
            self._insert_event(machine, Event("revision", time.time(), self._changes(old, new)))
        self._replaced[machine, old, new].append(verdict_changed)

    def _changes(self, old_settings: str, new_settings: str) -> str:
        query = "SELECT coalesce((SELECT description FROM settings WHERE key = ?), '{}')"
        old, new = (
            self._database.execute(query, (key,)).fetchone()[0]
            for key in (old_settings, new_settings)
        )
        return _difference(old, new)

    def revisions(self) -> list[str]:
        """A sentence for each machine whose past this object has changed."""
        with transaction(self._database, self.path, write=False):
            return [
                f"{machine}: its description changed ({self._changes(old, new)}), so "
                f"{len(changed)} of its earlier readings were replaced, {sum(changed)} with "
                "another status; `shinbo trend` marks them"
                for (machine, old, new), changed in self._replaced.items()
            ]

    def note_alerts(self, findings: Iterable[str]) -> None:
        rows = [(finding, time.time()) for finding in findings]
        with self._writing():
            self._database.executemany("INSERT OR REPLACE INTO alerts VALUES (?, ?)", rows)

    def last_alert(self, finding: str) -> float | None:
        rows = self._select("SELECT raised_at FROM alerts WHERE finding = ?", finding)
        return rows[0][0] if rows else None

    def failures(self) -> list[tuple[str, FileState]]:
        """The files that failed with the settings last used on them."""
        rows = self._select(
            f"""SELECT path, {_STATE} FROM files AS failed INDEXED BY files_failing
            JOIN settings AS own ON own.key = failed.settings
            WHERE error NOT NULL AND NOT EXISTS (
                SELECT 1 FROM settings AS later CROSS JOIN files ON files.settings = later.key
                WHERE later.used > own.used AND files.path = failed.path
            ) ORDER BY path"""
        )
        return [(row[0], FileState._make(row[1:])) for row in rows]

    def all_series(self) -> list[Series]:
        """Those that have readings."""
        rows = self._select(
            f"""SELECT {_SERIES} FROM series
            WHERE EXISTS (SELECT 1 FROM readings WHERE series = series.id AND current)"""
        )
        return [Series._make(row) for row in rows]

    def series(self, machine: str, channel: str) -> Series | None:
        query = f"SELECT {_SERIES} FROM series WHERE machine = ? AND channel = ?"
        rows = self._select(query, storable(machine), storable(channel))
        return Series._make(rows[0]) if rows else None

    def readings(
        self, series: Series, after: Place = START, before: Place = END
    ) -> Iterator[Reading]:
        """In order. A file that lies beside its own copy counts once."""
        query = f"""SELECT facts, spectrum, at, path, sha256, revised_from, id FROM readings AS own
            WHERE series = ? AND current AND (at, path, id) > (?, ?, ?) AND (at, path) < (?, ?)
            AND NOT EXISTS (
                SELECT 1 FROM readings WHERE series = own.series AND current
                AND at = own.at AND path < own.path AND sha256 = own.sha256
            ) ORDER BY at, path, id LIMIT {_PAGE}"""
        last = (*after, math.inf)
        while rows := self._select(query, series.id, *last, *before):
            yield from (Reading.unpacked(*row[:-1]) for row in rows)
            last = rows[-1][2], rows[-1][3], rows[-1][-1]

    def latest_at(self, series: Series) -> float | None:
        query = "SELECT max(at) FROM readings WHERE series = ? AND current"
        return self._select(query, series.id)[0][0]

    def latest_records(self) -> list[dict[str, Any]]:
        """The record of the newest recording of each machine and channel."""
        rows = self._select(
            """SELECT record FROM series JOIN results ON results.id = (
                SELECT id FROM readings WHERE series = series.id AND current
                ORDER BY at DESC, path DESC, id DESC LIMIT 1
            )"""
        )
        return [json.loads(record) for (record,) in rows]

    def checkpoint(self, series: Series, before: Place) -> tuple[Place, str] | None:
        """What was learned up to a reading, if that reading comes before this place."""
        rows = self._select(
            """SELECT checkpoint_at, checkpoint_path, checkpoint FROM series
            WHERE id = ? AND checkpoint NOT NULL AND (checkpoint_at, checkpoint_path) < (?, ?)""",
            series.id,
            *before,
        )
        return (rows[0][:2], rows[0][2]) if rows else None

    def keep_checkpoint(self, series: Series, place: Place, learned: str) -> None:
        """It is not kept if the series has changed since `series` was read."""
        with self._writing():
            self._database.execute(
                """UPDATE series SET checkpoint_at = ?, checkpoint_path = ?, checkpoint = ?
                WHERE id = ? AND revision = ?""",
                (*place, learned, series.id, series.revision),
            )

    def events(self, machine: str) -> list[Event]:
        query = "SELECT kind, at, note, entered_at FROM events WHERE machine = ? ORDER BY at, id"
        return [Event._make(row) for row in self._select(query, storable(machine))]

    def _note_event(self, machine: str, at: float) -> None:
        query = "SELECT id FROM series WHERE machine = ?"
        for (series,) in self._database.execute(query, (machine,)).fetchall():
            note_change(self._database, series, at)

    def _insert_event(self, machine: str, event: Event) -> None:
        row = machine, event.kind, event.at, storable(event.note), time.time()
        self._database.execute("INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?)", row)
        self._note_event(machine, event.at)

    def add_event(self, machine: str, event: Event) -> None:
        with self._writing():
            self._insert_event(machine, event)

    def withdraw_event(self, machine: str, kinds: Sequence[str]) -> Event | None:
        """Delete the machine's event of these kinds that was entered last, and return it."""
        with self._writing():
            rows = self._database.execute(
                "SELECT id, kind, at, note FROM events WHERE machine = ? ORDER BY id DESC",
                (machine,),
            )
            for number, kind, at, note in rows.fetchall():
                if kind in kinds:
                    self._database.execute("DELETE FROM events WHERE id = ?", (number,))
                    self._note_event(machine, at)
                    return Event(kind, at, note)
        return None

    def told(self) -> dict[str, Any]:
        """What `mark_told` was last given for each machine."""
        return {name: json.loads(news) for name, news in self._select("SELECT * FROM told")}

    def mark_told(self, news: Mapping[str, Any]) -> None:
        rows = [(machine, json.dumps(value)) for machine, value in news.items()]
        with self._writing():
            self._database.executemany("INSERT OR REPLACE INTO told VALUES (?, ?)", rows)
