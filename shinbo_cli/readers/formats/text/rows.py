"""Text with one channel to a line, as when a row vector is saved."""

from itertools import islice
from typing import IO

import numpy as np

from shinbo_cli.readers.contents import Channel, reading
from shinbo_cli.readers.encoding import decode
from shinbo_cli.readers.formats.text.cells import Kind, kind_of, split
from shinbo_cli.readers.formats.text.layout import DELIMITERS, columns_of
from shinbo_cli.readers.limits import require_at_most

# A table this much wider than it is long has time running along its lines.
_MOST_LINES, _FEWEST_CELLS = 64, 256
_LONGEST_LINE_BYTES = 2**27


def _channel(number: int, cells: list[str]) -> Channel | None:
    name = cells.pop(0) if kind_of(cells[0]) is Kind.TEXT else f"line {number}"
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) < _FEWEST_CELLS:
        return None
    (column,) = columns_of([[cell] for cell in cells[:_FEWEST_CELLS]], {0: Kind.NUMBER})
    values = np.array([column.value(cell) for cell in cells])
    missing = int(np.isnan(values).sum())
    if 2 * missing > len(values):
        return None
    warnings = [f"{name} has {missing:,} cells with no number, kept as missing"] if missing else []
    return Channel(name=name, n_samples=len(values), read=reading(values), warnings=warnings)


def row_channels(file: IO[bytes]) -> list[Channel]:
    """The channels, or none if the file is an ordinary table."""
    lines = list(islice(iter(lambda: file.readline(_LONGEST_LINE_BYTES), b""), _MOST_LINES + 1))
    require_at_most(max(map(len, lines), default=0), _LONGEST_LINE_BYTES - 1, "bytes in a line")
    if len(lines) > _MOST_LINES:
        return []
    channels = []
    for number, line in enumerate(map(decode, lines), 1):
        delimiter = next((d for d in DELIMITERS if line.count(d) >= _FEWEST_CELLS - 1), None)
        if delimiter and (channel := _channel(number, split(line.strip("[]\r\n"), delimiter))):
            channels.append(channel)
    return channels
