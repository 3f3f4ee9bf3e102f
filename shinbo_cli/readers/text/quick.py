"""Handing a block of rows to a compiled parser, which must take every line without a doubt."""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shinbo_cli.readers.stamps import clock_column
from shinbo_cli.readers.text.cells import SPACES, Kind
from shinbo_cli.readers.text.layout import Layout
from shinbo_cli.recording import Samples

# NumPy's parser is the slower, but below this size it has finished before pandas is imported.
_WORTH_PANDAS_BYTES = 2**24
_CACHED_BYTES = 2**17
_STAMP_DTYPE = "S65"


def _count(block: bytes, letter: str) -> int:
    """Several times faster than bytes.count."""
    letters = np.frombuffer(block, np.uint8)
    starts = range(0, len(letters), _CACHED_BYTES)
    return sum(
        int(np.count_nonzero(letters[at : at + _CACHED_BYTES] == ord(letter))) for at in starts
    )


def _selection(layout: Layout) -> list[int] | None:
    indices = [column.index for column in layout.columns]
    return None if len(indices) == layout.width else indices


def _with_numpy(block: bytes, layout: Layout) -> list[NDArray[Any]]:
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
    return [table[name] for name, _ in kinds]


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
    )
    return [table[key].to_numpy() for key in table.columns]


def _has_usual_widths(block: bytes, layout: Layout, lines: int) -> bool:
    """The parsers see to this themselves unless some columns are left out."""
    if len(layout.columns) == layout.width:
        return True
    if layout.delimiter == SPACES:
        return len(block.split()) == lines * layout.width
    return _count(block, layout.delimiter) == lines * (layout.width - 1)


def parse_quickly(block: bytes, layout: Layout, file_bytes: int) -> list[Samples] | None:
    """The values of each column, or None unless every line is a row of finite numbers."""
    lines = _count(block, "\n")
    mark, *other_marks = {column.mark for column in layout.columns if column.mark} or {"."}
    if other_marks or b"\0" in block or not _has_usual_widths(block, layout, lines):
        return None
    try:
        if file_bytes > _WORTH_PANDAS_BYTES or mark != ".":
            cells = _with_pandas(block, layout, mark)
        else:
            cells = _with_numpy(block, layout)
        if len(cells[0]) != lines:
            return None
        columns = [
            clock_column(np.asarray(values, _STAMP_DTYPE)) if column.kind is Kind.STAMP else values
            for column, values in zip(layout.columns, cells, strict=True)
        ]
    except (ValueError, IndexError):
        return None
    return columns if all(np.isfinite(values).all() for values in columns) else None
