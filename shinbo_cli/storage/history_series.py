"""Writing the tables `series` and `readings`. The caller holds a transaction.

A recording that was analysed under several descriptions has a reading for each, and one of them
is current. Whatever changes a series' past drops its checkpoint in the same transaction, so a
checkpoint never disagrees with the readings before it.
"""

import json
import os
import sqlite3
from typing import NamedTuple

from shinbo_cli.storage.history_reading import Entry, machine_of, reading_of


class Replaced(NamedTuple):
    """A reading that gave way to one under another description."""

    machine: str
    old_settings: str
    new_settings: str
    verdict_changed: bool


def storable(text: str) -> str:
    """SQLite takes only valid Unicode, which a file's name need not be."""
    return text if text.isascii() else os.fsencode(text).decode(errors="backslashreplace")


def note_change(database: sqlite3.Connection, series: int, at: float, path: str = "") -> None:
    """Something was added to the series or taken from it, at this place in its order."""
    database.execute(
        """UPDATE series SET revision = revision + 1,
            checkpoint = CASE WHEN (checkpoint_at, checkpoint_path) < (?, ?) THEN checkpoint END
        WHERE id = ?""",
        (at, path, series),
    )


def add_reading(database: sqlite3.Connection, result: int, entry: Entry) -> int:
    """Add the reading of a row of `results`, as not yet current, and return its series."""
    (machine, named), reading = machine_of(entry.path, entry.record), reading_of(entry)
    key = storable(machine), storable(entry.record["channel"])
    database.execute(
        "INSERT OR IGNORE INTO series (machine, channel, named) VALUES (?, ?, ?)", (*key, named)
    )
    query = "SELECT id FROM series WHERE machine = ? AND channel = ?"
    (series,) = database.execute(query, key).fetchone()
    place = series, reading.at, reading.path, reading.sha256
    database.execute(
        "INSERT INTO readings VALUES (?, ?, ?, ?, ?, 0, NULL, ?, ?)",
        (result, *place, *reading.packed()),
    )
    return series


def make_current(database: sqlite3.Connection, result: int) -> Replaced | None:
    """Let this result stand for its recording and channel, in place of any other."""
    rows = database.execute(
        """SELECT other.id, series, at, other.path, series.machine, other.settings, other.status,
            revised_from
        FROM results AS own JOIN results AS other USING (path, sha256, channel)
        JOIN readings ON readings.id = other.id JOIN series ON series.id = series
        WHERE own.id = ? AND (current OR other.id = own.id) ORDER BY other.id != own.id""",
        (result,),
    ).fetchall()
    for number, series, at, path, *_ in rows:
        database.execute("UPDATE readings SET current = ? WHERE id = ?", (number == result, number))
        note_change(database, series, at, path)
    if len(rows) == 1:
        return None
    (*_, machine, settings, status, _), (*_, old_settings, old_status, first_status) = rows
    database.execute(
        "UPDATE readings SET revised_from = ? WHERE id = ?", (first_status or old_status, result)
    )
    return Replaced(machine, old_settings, settings, status != old_status)


def remove_results(database: sqlite3.Connection, where: str, *values: object) -> None:
    """Delete the rows of `results` that meet a condition, with their readings."""
    chosen = f"id IN (SELECT id FROM results WHERE {where})"
    places = database.execute(f"SELECT series, at, path FROM readings WHERE {chosen}", values)
    for place in places.fetchall():
        note_change(database, *place)
    database.execute(f"DELETE FROM readings WHERE {chosen}", values)
    database.execute(f"DELETE FROM results WHERE {where}", values)


def add_readings_of_format_1(database: sqlite3.Connection) -> None:
    """Give every result its reading. As in format 1, those of the settings last used count."""
    ordered = "SELECT id FROM results LEFT JOIN settings ON key = settings ORDER BY used, id"
    query = "SELECT path, recorded_at, time_origin, record FROM results WHERE id = ?"
    for (result,) in database.execute(ordered):
        path, recorded_at, time_origin, record = database.execute(query, (result,)).fetchone()
        try:
            add_reading(database, result, Entry(path, recorded_at, time_origin, json.loads(record)))
        except (ValueError, LookupError, TypeError):
            raise sqlite3.DataError(f"the row of {path} cannot be read") from None
        make_current(database, result)
