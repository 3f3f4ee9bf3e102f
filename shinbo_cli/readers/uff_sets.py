"""Finding the type 58 sets of a universal file, and their numbers.

pyuff loses a set that has no closing line, and takes the wrong digits from unevenly spaced doubles,
so it is given only the headers.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from shinbo_cli.errors import InputError
from shinbo_cli.readers.limits import MAX_CHANNELS, require_at_most
from shinbo_cli.readers.recording import Samples
from shinbo_cli.readers.text.encoding import decode

BOUNDARY = "    -1"

_HEADER_LINES = 12
_LONGEST_LINE = 1024
_BOUNDARY = re.compile(rb"(\xef\xbb\xbf)? {0,4}-1\s*")
_CLOSING = re.compile(rb"\s*    -1 *(\r?\n|\Z)")
# A negative number may fill its field and touch the one before it.
_TOUCHING = re.compile(rb"(?<=\d)-(?=\d*\.)")


@dataclass
class Set58:
    header: list[str]
    """From the line with the type number to the last record before the data."""
    data_at: int
    data_bytes: int
    closed: bool


def _lines(file: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: file.readline(_LONGEST_LINE), b"")


def _skip_text(file: IO[bytes]) -> tuple[int, bool]:
    """Move past the line that closes a set. Gives where the data ends, and if that line came."""
    for line in _lines(file):
        if _BOUNDARY.fullmatch(line) and line.startswith(b"  "):
            return file.tell() - len(line), True
    return file.tell(), False


def _binary_size(header: list[str]) -> int:
    """From the point count and type, since some writers get the stated byte count wrong."""
    kind, points, even = (int(header[7][at : at + 10]) for at in (0, 10, 20))
    value_bytes = {2: 4, 4: 8, 5: 4, 6: 8}[kind]
    return max(points, 0) * value_bytes * ((1 if kind < 5 else 2) + (not even))


def _skip_binary(file: IO[bytes], header: list[str]) -> tuple[int, bool]:
    start, size = file.tell(), file.seek(0, io.SEEK_END)
    stated = header[0][31:43].strip()
    lengths = [_binary_size(header), *([int(stated)] if stated.isdigit() else [])]
    for length in lengths:
        file.seek(start + length)
        if closing := _CLOSING.match(file.read(_LONGEST_LINE)):
            file.seek(start + length + closing.end())
            return start + length, True
    if size - start - max(lengths) > len(BOUNDARY) + 2:
        raise InputError(f"set {header[1].strip()!r} is not as long as it says; export it again")
    file.seek(size)
    return min(size, start + lengths[0]), False


def find_sets(file: IO[bytes], warnings: list[str]) -> list[Set58]:
    sets: list[Set58] = []
    for line in _lines(file):
        if not line.strip(b" \t\r\n\0\x1a"):
            continue
        kind = file.readline(_LONGEST_LINE)
        if not _BOUNDARY.fullmatch(line) or not kind.endswith(b"\n"):
            warnings.append(f"truncated or damaged after {len(sets)} sets; the rest is not read")
            break
        if not re.match(rb" *58(b|\s)", kind, re.IGNORECASE):
            _skip_text(file)
            continue
        header = [kind, *(file.readline(_LONGEST_LINE) for _ in range(_HEADER_LINES - 1))]
        if not header[-1].endswith(b"\n"):
            warnings.append(f"truncated in the header of set {len(sets) + 1}, which is lost")
            break
        texts, start = [decode(record).rstrip("\r\n") for record in header], file.tell()
        end, closed = _skip_binary(file, texts) if b"b" in kind.lower() else _skip_text(file)
        sets.append(Set58(texts, start, end - start, closed))
        require_at_most(len(sets), MAX_CHANNELS, "channels")
    return sets


def text_values(file: IO[bytes], found: Set58) -> Samples:
    file.seek(found.data_at)
    data = file.read(found.data_bytes)
    if not found.closed:  # the last number may be cut
        data = data[: data.rfind(b"\n") + 1]
    try:
        spaced = _TOUCHING.sub(b" -", data).translate(bytes.maketrans(b"Dd\r\n", b"Ee  "))
        return np.fromstring(spaced, sep=" ") if spaced.strip() else np.empty(0)
    except ValueError:
        raise InputError(
            f"set {found.header[1].strip()!r} has text among its numbers; export it again"
        ) from None
