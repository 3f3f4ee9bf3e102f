"""Parsing a table's rows, block by block.

A block goes to a compiled parser, which must take every line without a doubt. If it cannot, that
block alone is read cell by cell, and what is wrong in it is noted.
"""

import io
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from shinbo_cli.errors import InputError
from shinbo_cli.readers.limits import MAX_LOADED_BYTES, require_at_most
from shinbo_cli.readers.stamps import clock_column
from shinbo_cli.readers.text.cells import SPACES, Kind, kind_of, split
from shinbo_cli.readers.text.encoding import decode
from shinbo_cli.readers.text.layout import COMMENT_MARKS, Layout
from shinbo_cli.recording import Samples

# Small at first, so that one odd line in a short file sends little down the slow way.
_FIRST_BLOCK_BYTES, _BLOCK_BYTES = 2**18, 2**22
LONGEST_LINE_BYTES = 2**20
# NumPy's parser is the slower, but below this size it has finished before pandas is imported.
_WORTH_PANDAS_BYTES = 2**24
_STAMP_DTYPE = "S65"


@dataclass
class Tally:
    """How often something was met, and where first."""

    count: int = 0
    line: int = 0
    text: str = ""

    def add(self, line: int, text: str = "") -> None:
        if not self.count:
            self.line, self.text = line, text.strip()[:40]
        self.count += 1


@dataclass
class Body:
    layout: Layout
    heading_lines: frozenset[str]
    file_bytes: int
    skip: re.Pattern[str] | None = None
    """Lines that the format puts between rows."""
    parts: list[list[Samples]] = field(default_factory=list)
    rows: int = 0
    blank: Tally = field(default_factory=Tally)
    repeated_heading: Tally = field(default_factory=Tally)
    unreadable: Tally = field(default_factory=Tally)
    """Lines that are no row; each stands for one missing sample."""
    bad_cells: dict[int, Tally] = field(default_factory=dict)
    """Cells with text where a number belongs, by column index."""
    cut_line: str | None = None

    def parse(self, file: IO[bytes]) -> list[Samples]:
        """Read from the file's position to its end, and give the values of each column."""
        line = self.layout.first_line + 1
        for block in self._blocks(file):
            count = _count(block, "\n")
            columns = self._quickly(block, count) or self._carefully(block, line)
            self.parts.append(columns)
            line, self.rows = line + count, self.rows + len(columns[0])
            require_at_most(8 * self.rows * len(columns), MAX_LOADED_BYTES, "bytes of samples")
        joined = []
        for _ in self.layout.columns:  # giving up each column's parts as soon as it is joined
            joined.append(np.concatenate([np.empty(0), *(part.pop(0) for part in self.parts)]))
        return joined

    def _blocks(self, file: IO[bytes]) -> Iterator[bytes]:
        """Whole lines, each with its line feed, without the blank ones that end the file."""
        size, previous = _FIRST_BLOCK_BYTES, b""
        while block := file.read(size):
            rest = file.readline(LONGEST_LINE_BYTES)
            if len(rest) == LONGEST_LINE_BYTES and rest.strip(b"\0"):
                raise InputError("has a line of more than 1 MiB among its rows, so it is damaged")
            block, size = block + rest, min(2 * size, _BLOCK_BYTES)
            if not file.read(1):
                block = self._finished(block, previous)
            else:
                file.seek(-1, io.SEEK_CUR)
            previous = block[-4096:]
            if block:
                yield block if block.endswith(b"\n") else block + b"\n"

    def _finished(self, block: bytes, previous: bytes) -> bytes:
        """The last block, without a last line that was cut off in the middle."""
        written = block.rstrip(b"\0\x1a")
        if not written.rstrip(b" \t").endswith((b"\n", b"\r")):
            lines = (previous + written[-4096:]).splitlines()
            if len(lines) > 4 and _looks_cut(lines[-1], lines[1:-1][-32:], self.layout.delimiter):
                self.cut_line = decode(lines[-1])
                written = written[: written.rfind(b"\n") + 1]
        content = written.rstrip(b" \t\r\n,;")
        end = written.find(b"\n", len(content))
        return written[: end + 1] if content and end >= 0 else written if content else b""

    def _quickly(self, block: bytes, lines: int) -> list[Samples] | None:
        layout = self.layout
        marks = {column.mark for column in layout.columns} - {None} or {"."}
        if len(marks) > 1 or b"\0" in block or not self._has_usual_widths(block, lines):
            return None
        large = self.file_bytes > _WORTH_PANDAS_BYTES
        parser = _with_pandas if large or marks != {"."} else _with_numpy
        try:
            cells = parser(block, layout, str(*marks))
            if len(cells[0]) != lines:
                return None
            columns = [
                clock_column(np.asarray(values, _STAMP_DTYPE)) if c.kind is Kind.STAMP else values
                for c, values in zip(layout.columns, cells, strict=True)
            ]
        except ValueError:
            return None
        return columns if all(np.isfinite(values).all() for values in columns) else None

    def _has_usual_widths(self, block: bytes, lines: int) -> bool:
        """The parsers see to this themselves unless some columns are left out."""
        layout = self.layout
        if len(layout.columns) == layout.width:
            return True
        if layout.delimiter == SPACES:
            return len(block.split()) == lines * layout.width
        return _count(block, layout.delimiter) == lines * (layout.width - 1)

    def _carefully(self, block: bytes, first_line: int) -> list[Samples]:
        rows = []
        for number, raw in enumerate(block.split(b"\n")[:-1], first_line):
            line = decode(raw).rstrip("\r")
            cells = split(line, self.layout.delimiter)
            if not any(cells) and line.strip() != '""':
                self.blank.add(number)
            elif line.strip() in self.heading_lines:
                self.repeated_heading.add(number, line)
            elif not self._is_remark(line):
                rows.append(self._row(cells, number, line))
        table = np.array(rows, np.float64).reshape(-1, len(self.layout.columns))
        return [column.copy() for column in table.T]

    def _is_remark(self, line: str) -> bool:
        error_value = re.match(r"#[A-Z/0]+[!?A]", line)  # a spreadsheet's #N/A or #DIV/0!
        remark = line.startswith(COMMENT_MARKS) and not error_value
        return remark or bool(self.skip and self.skip.match(line))

    def _row(self, cells: list[str], number: int, line: str) -> list[float]:
        layout = self.layout
        # With a cell too many, or too few where empty ones leave no trace, none can be placed.
        misaligned = any(kind_of(cell) is Kind.NUMBER for cell in cells[layout.width :]) or (
            layout.delimiter == SPACES and len(cells) <= layout.columns[-1].index
        )
        cells = cells + [""] * (layout.width - len(cells))
        values = [column.value(cells[column.index]) for column in layout.columns]
        bad = [
            column.index
            for column, value in zip(layout.columns, values, strict=True)
            if math.isnan(value) and kind_of(cells[column.index]) is not Kind.MISSING
        ]
        if misaligned or layout.columns[0].index in bad:
            self.unreadable.add(number, line)
            return [math.nan] * len(values)
        for index in bad:
            self.bad_cells.setdefault(index, Tally()).add(number, cells[index])
        return values


def _count(block: bytes, letter: str) -> int:
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(letter)))


def _looks_cut(last: bytes, earlier: list[bytes], delimiter: str) -> bool:
    """Whether a line with no line end has fewer cells, or a shorter end, than those before it."""

    def size(line: bytes) -> tuple[int, bool, int]:
        cells = split(decode(line), delimiter)
        while len(cells) > 1 and not cells[-1]:
            cells.pop()
        digits = cells[-1].lstrip("+-")
        return len(cells), "e" in digits.lower(), len(re.split("[.,]", digits + ".", maxsplit=1)[1])

    sizes = sorted(size(line) for line in earlier if line.strip())
    # Numbers written without their trailing zeros vary in length, and then only cells count.
    uniform = len(set(sizes)) == 1
    return bool(sizes) and (size(last) < sizes[0] if uniform else size(last)[:2] < sizes[0][:2])


def _selection(layout: Layout) -> list[int] | None:
    indices = [column.index for column in layout.columns]
    return None if len(indices) == layout.width else indices


def _with_numpy(block: bytes, layout: Layout, mark: str) -> list[NDArray[Any]]:
    kinds = [(str(c.index), _STAMP_DTYPE if c.kind is Kind.STAMP else "f8") for c in layout.columns]
    table = np.loadtxt(
        io.BytesIO(block),
        dtype=kinds,
        delimiter=None if layout.delimiter == SPACES else layout.delimiter,
        comments=None,
        quotechar='"',
        usecols=_selection(layout),
        encoding="latin-1",
        ndmin=1,
    )
    return [table[name].copy() for name, _ in kinds]


def _with_pandas(block: bytes, layout: Layout, mark: str) -> list[NDArray[Any]]:
    import pandas as pd

    table = pd.read_csv(
        io.BytesIO(block),
        sep=r"\s+" if layout.delimiter == SPACES else layout.delimiter,
        decimal=mark,
        header=None,
        usecols=_selection(layout),
        dtype={c.index: object if c.kind is Kind.STAMP else np.float64 for c in layout.columns},
        na_filter=False,
        encoding_errors="replace",
        low_memory=False,
    )
    return [table[key].to_numpy() for key in table.columns]
