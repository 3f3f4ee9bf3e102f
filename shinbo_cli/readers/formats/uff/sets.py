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
from shinbo_cli.readers.encoding import decode
from shinbo_cli.readers.limits import MAX_CHANNELS, require_at_most
from shinbo_cli.readers.recording import Samples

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
    whole_bytes: int = 0
    """Of binary data, were it not cut."""
    length_m: float | None = None
    """The file's unit of length, from the set of type 164 ahead of this one."""


def _lines(file: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: file.readline(_LONGEST_LINE), b"")


def _skip_text(file: IO[bytes]) -> tuple[int, bool]:
    """Move past the line that closes a set. Gives where the data ends, and if that line came."""
    for line in _lines(file):
        if _BOUNDARY.fullmatch(line) and line.startswith(b"  "):
            return file.tell() - len(line), True
    return file.tell(), False


def _binary_sizes(header: list[str]) -> list[int]:
    """From the point count and type, since some writers get the stated byte count wrong.

    A listed abscissa is single precision, but some writers make it double beside double values.
    """
    kind, points, even = (int(header[7][at : at + 10]) for at in (0, 10, 20))
    ordinate_bytes = {2: 4, 4: 8, 5: 8, 6: 16}[kind]
    abscissa_bytes = (0,) if even else (4,) if kind in (2, 5) else (4, 8)
    return [max(points, 0) * (ordinate_bytes + extra) for extra in abscissa_bytes]


def _skip_binary(file: IO[bytes], header: list[str]) -> tuple[int, bool, int]:
    """Like `_skip_text`, and also gives the bytes that the data has, or would have if whole."""
    start, size = file.tell(), file.seek(0, io.SEEK_END)
    stated = [int(count) for count in header[0][31:43].split() if count.isdigit()]
    lengths = sorted(_binary_sizes(header), key=lambda length: length not in stated) + stated
    for length in lengths:
        file.seek(start + length)
        if closing := _CLOSING.match(file.read(_LONGEST_LINE)):
            file.seek(start + length + closing.end())
            return start + length, True, length
    if size - start - max(lengths) > len(BOUNDARY) + 2:
        raise InputError(f"set {header[1].strip()!r} is not as long as it says; export it again")
    file.seek(size)
    return min(size, start + lengths[0]), False, lengths[0]


def _length_unit_m(file: IO[bytes]) -> float | None:
    """Peek at a set of type 164, whose second record begins with the lengths in a metre."""
    start = file.tell()
    _, factors = file.readline(_LONGEST_LINE), file.readline(_LONGEST_LINE)
    file.seek(start)
    try:
        return 1 / float(factors.upper().replace(b"D", b"E").split()[0])
    except (ValueError, IndexError, ZeroDivisionError):
        return None


def find_sets(file: IO[bytes], warnings: list[str]) -> list[Set58]:
    sets: list[Set58] = []
    length_m = None
    for line in _lines(file):
        if not line.strip(b" \t\r\n\0\x1a"):
            continue
        kind = file.readline(_LONGEST_LINE)
        if not _BOUNDARY.fullmatch(line) or not kind.endswith(b"\n"):
            warnings.append(f"truncated or damaged after {len(sets)} sets; the rest is not read")
            break
        if kind.split()[:1] == [b"164"]:
            length_m = _length_unit_m(file)
        if not re.match(rb" *58(b|\s)", kind, re.IGNORECASE):
            _skip_text(file)
            continue
        header = [kind, *(file.readline(_LONGEST_LINE) for _ in range(_HEADER_LINES - 1))]
        if not header[-1].endswith(b"\n"):
            warnings.append(f"truncated in the header of set {len(sets) + 1}, which is lost")
            break
        texts, start = [decode(record).rstrip("\r\n") for record in header], file.tell()
        binary = b"b" in kind.lower()
        end, closed, whole_bytes = _skip_binary(file, texts) if binary else (*_skip_text(file), 0)
        sets.append(Set58(texts, start, end - start, closed, whole_bytes, length_m))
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
