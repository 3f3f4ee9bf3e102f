"""Entries as `analyze` would write them, without the analysis."""

from contextlib import closing
from datetime import date, timedelta

from shinbo_cli.monitor.series import gather
from shinbo_cli.storage.history import Entry, FileState, History


def entry(
    path, when, status="no_fault", *, machine=None, channel="1", unit="g", score=0.5, **levels
):
    indicators = {"rms": 1.0, "peak": 4.0, "crest_factor": 4.0, "kurtosis": 3.0}
    record = {
        "source": path,
        "channel": channel,
        "input": {"sha256": f"hash of {path}", "unit": unit},
        "machine": {"name": machine, "rpm": 1500.0},
        "components": [{"envsi": 0.25}],
        "verdict": {
            "status": status,
            "fault": "outer" if status == "fault" else None,
            "frequency_hz": None,
            "evidence": [],
            "scores": {"outer": score, "inner": 0.0},
        },
        "indicators": indicators | {"velocity_rms_mm_s": None, "iso_zone": None} | levels,
        "result": None,
        "report": None,
    }
    return Entry(path, when, "name", record)


def daily(changes, folder="/plant/pump"):
    """An entry for each dict of keywords, a day apart from 1 January 2025."""
    days = (date(2025, 1, 1) + timedelta(number) for number in range(len(changes)))
    pairs = zip(days, changes, strict=True)
    return [entry(f"{folder}/{day}.wav", day.isoformat(), **change) for day, change in pairs]


def points(changes):
    (series,) = gather(daily(changes))
    return series.points


def write(path, entries):
    with closing(History(path, create=True)) as history:
        history.use({"key": "{}"})
        for one in entries:
            history.store("key", one.path, FileState(1, 1, 1), [one])
