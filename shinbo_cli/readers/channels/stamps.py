"""Dates and clock times written as text."""

import re
from datetime import datetime, timedelta, timezone

import numpy as np
from numpy.typing import NDArray

from shinbo_cli.readers.recording import Samples

DAY_S = 86_400.0
_HOUR_S = 3600.0

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(r"(\d{1,4})[-/. ](\d\d?|[A-Za-z]{3,9})[-/. ]+(\d{1,4})")
_STAMP = re.compile(
    r"(?P<date>[\w./, -]*?[\sT_])??(?:(?P<h>\d\d?):)?(?P<m>\d\d?):(?P<s>\d\d)"
    r"(?:[.,](?P<fraction>\d+)|:(?P<milli>\d{3}))?\s*(?P<half>[AaPp][Mm])?"
    r"\s*(?P<zone>Z|UTC|[-+]\d\d(?::?\d\d)?)?"
)
_LONGEST = 64


def _match(text: str) -> re.Match[str] | None:
    return _STAMP.fullmatch(text.strip()) if len(text) <= _LONGEST else None


def is_stamp(text: str) -> bool:
    return ":" in text and _match(text) is not None


def is_date(text: str) -> bool:
    return _DATE.fullmatch(text.strip()) is not None


def _clock_s(found: re.Match[str]) -> float:
    hour = int(found["h"] or 0)
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].lower() == "pm")
    fraction = found["fraction"] or found["milli"] or "0"
    return hour * 3600 + int(found["m"]) * 60 + float(f"{found['s']}.{fraction}")


def _offset_s(zone: str | None) -> int:
    if not zone or zone[0] not in "+-":
        return 0
    digits = zone[1:].replace(":", "")
    return int(f"{zone[0]}1") * (int(digits[:2]) * 3600 + int(digits[2:] or 0) * 60)


def clock_seconds(text: str) -> float:
    """Seconds since midnight, or NaN. Steps need no date, whose order is often ambiguous."""
    found = _match(text)
    return _clock_s(found) - _offset_s(found["zone"]) if found else np.nan


def clock_column(cells: NDArray[np.bytes_]) -> Samples:
    """`clock_seconds` of many cells, at once where they differ only in their clock digits."""
    first = cells[0].decode("latin-1")
    found = _STAMP.fullmatch(first)
    if not found or found["half"] or found["milli"]:
        return np.array([clock_seconds(cell.decode("latin-1")) for cell in cells])
    weights = np.zeros(cells.itemsize)
    for part, last_digit_s in (("h", 3600), ("m", 60), ("s", 1), ("fraction", 0)):
        start, stop = found.span(part)
        if start >= 0:
            powers = 10.0 ** np.arange(stop - start)[::-1]
            weights[start:stop] = powers * (last_digit_s or 10.0 ** (start - stop))
    letters = np.ascontiguousarray(cells).view(np.uint8).reshape(len(cells), -1)
    varying = weights > 0
    digits = letters[:, varying] - np.uint8(ord("0"))
    seconds = digits @ weights[varying] - _offset_s(found["zone"])
    unlike = (digits > 9).any(axis=1) | (letters[:, ~varying] != letters[0, ~varying]).any(axis=1)
    seconds[unlike] = [clock_seconds(cell.decode("latin-1")) for cell in cells[unlike]]
    return seconds


def unwrapped(clock: Samples) -> Samples:
    """Carry a time of day on past midnight, or one of only minutes and seconds past the hour."""
    known = np.isfinite(clock)
    period = _HOUR_S if np.nanmax(clock, initial=0) < _HOUR_S else DAY_S
    turns = np.cumsum(np.diff(clock[known], prepend=clock[known][:1]) < -period / 2)
    clock[known] += period * turns
    return clock


def _day(text: str) -> datetime | None:
    """The date, unless day and month could be either way round."""
    if not (found := _DATE.search(text)):
        return None
    first, middle, last = found.groups()
    month = _MONTHS.index(middle[:3].lower()) + 1 if middle.isalpha() else int(middle)
    if len(first) == 4:
        return datetime(int(first), month, int(last))
    day, year = int(first), int(last)
    if middle.isalpha() and len(last) == 2:
        year += 1900 if year >= 70 else 2000
    elif len(last) != 4:
        return None
    if middle.isalpha() or "." in found[0] or day > 12 or day == month:
        return datetime(year, month, day)
    return datetime(year, day, month) if month > 12 else None


def parse_moment(text: str) -> datetime | None:
    """A date with a time of day, or None where the text leaves doubt."""
    found = _match(text)
    if not found or not found["h"]:
        return None
    try:
        day = _day(found["date"] or "")
        zone = timezone(timedelta(seconds=_offset_s(found["zone"]))) if found["zone"] else None
    except ValueError:
        return None
    return day and (day + timedelta(seconds=_clock_s(found))).replace(tzinfo=zone)
