"""When a recording was made: by its metadata, else its name, else its modification time."""

import re
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import PurePath

# A recorder whose clock was never set dates its files 1904, 1970 or 1980.
_FIRST_YEAR = 1981
# Ten digits are a Unix time only if they fall between 2015 and tomorrow; else a serial number.
_FIRST_UNIX_TIME = 1_420_070_400
_DAY_S = 86_400

_DATE = r"(?<!\d)((?:19|20)\d\d)(?P<sep>[-_./]?)(\d\d)(?P=sep)(\d\d)"
_CLOCK = r"[-_./T ]{0,3}(\d\d)(?P<tick>[-_.:hH]?)(\d\d)(?:(?:(?P=tick)|[mM])(\d\d)(?:\.?\d{3,6})?)?"
# A minus sign is a zone only with a colon in it or after ISO's T, since "-0100" may be a counter.
_ZONE = r"(?P<zone>Z(?![a-zA-Z])|_?UTC|[+-](?:0\d|1[0-4]):?(?:00|30|45)(?!\d))?"
_DATE_AND_TIME = f"{_DATE}{_CLOCK}(?!\\d|(?i:rpm|k?hz)){_ZONE}"


def _moment(match: re.Match[str]) -> datetime:
    year, _, month, day, hour, _, minute, second, zone = match.groups("")
    if zone.startswith("-") and ":" not in zone and "T" not in match[0]:
        zone = ""
    zone = "Z" if zone.endswith("UTC") else zone
    return datetime.fromisoformat(f"{year}-{month}-{day}T{hour}:{minute}:{second or '00'}{zone}")


def time_in_name(path: str) -> datetime | None:
    """A year-first date and time, or a Unix time. The date may be in the folders just above."""
    name = PurePath(path).name
    tail = "/".join(PurePath(path).parts[-4:])
    for text in (name, tail):
        for match in re.finditer(_DATE_AND_TIME, text):
            if match.end() > len(text) - len(name):
                with suppress(ValueError):
                    return _moment(match)
    for year, _, month, day in re.findall(_DATE + r"(?!\d)", name):
        with suppress(ValueError):
            return datetime(int(year), int(month), int(day))
    for digits in re.findall(r"(?<![\da-fA-F])(\d{10})(?:\d{3})?(?![\da-fA-F])", name):
        if _FIRST_UNIX_TIME <= int(digits) <= time.time() + _DAY_S:
            return datetime.fromtimestamp(int(digits), UTC)
    return None


def recording_time(stated: str | None, path: str, mtime_ns: int) -> tuple[datetime, str]:
    """The time, and where it came from: "metadata", "name" or "mtime"."""
    if stated and (moment := datetime.fromisoformat(stated)).year >= _FIRST_YEAR:
        return moment, "metadata"
    if named := time_in_name(path):
        return named, "name"
    return datetime.fromtimestamp(mtime_ns / 1e9).astimezone(), "mtime"
