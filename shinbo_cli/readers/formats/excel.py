"""Excel workbooks: .xlsx by openpyxl and .xls by xlrd.

A sheet is laid out like a text export, with a preamble, names and units, so each is written out as
text and read as such.
"""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from datetime import datetime, time, timedelta
from itertools import chain, islice
from pathlib import Path
from typing import Any

from shinbo_cli.errors import InputError
from shinbo_cli.readers.channels.facts import Fact, apply_facts, is_fact_key
from shinbo_cli.readers.channels.neighbours import relate_channels
from shinbo_cli.readers.contents import Contents
from shinbo_cli.readers.files import spool
from shinbo_cli.readers.formats import ZIP
from shinbo_cli.readers.formats.text.reader import read_table
from shinbo_cli.readers.limits import MAX_LOADED_BYTES, require_at_most
from shinbo_cli.readers.options import ReadOptions

Row = Sequence[Any]
Sheet = tuple[str, Iterator[Row]]

_MOST_ROWS = 2**20  # Excel's own limit
_MOST_CELLS = 2**26  # empty ones included, which take no room in the file
# A sheet of fewer cells beside a longer one holds settings or notes.
_FEWEST_DATA_CELLS = 256
_DATE_CELL, _ERROR_CELL = 3, 5  # xlrd's types


def _xlsx_sheets(path: Path, stack: ExitStack) -> Iterator[Sheet]:
    import openpyxl

    # Given a name, openpyxl would insist on its extension.
    file = stack.enter_context(path.open("rb"))
    book = stack.enter_context(
        closing(openpyxl.load_workbook(file, read_only=True, data_only=True))
    )
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # the stated ones are often wrong
        yield sheet.title, sheet.iter_rows(values_only=True)


def _xls_sheets(path: Path, stack: ExitStack) -> Iterator[Sheet]:
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == _DATE_CELL:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return "#N/A" if cell.ctype == _ERROR_CELL else cell.value

    require_at_most(path.stat().st_size, MAX_LOADED_BYTES // 16, "bytes to load at once")
    try:
        book = xlrd.open_workbook(file_contents=path.read_bytes(), logfile=io.StringIO())
    except xlrd.XLRDError:
        raise InputError(
            "is an Office file with a password or with no workbook; save the samples as CSV"
        ) from None
    for sheet in book.sheets():
        yield sheet.name, ([value(cell) for cell in row] for row in sheet.get_rows())


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s"
    if isinstance(value, str):
        return re.sub(r'[\s"]+', " ", value)
    return "" if value is None else str(value)


def _as_text(head: list[Row], rest: Iterable[Row]) -> Iterator[bytes]:
    """Rows end at their last value, so they are filled to the width of the first ones."""
    width, n_cells = max(map(len, head), default=0), 0
    for number, row in enumerate(chain(head, rest), 1):
        require_at_most(number, _MOST_ROWS, "rows in a sheet")
        require_at_most(n_cells := n_cells + max(width, len(row)), _MOST_CELLS, "cells in a sheet")
        cells = [_text(value) for value in row]
        yield ("\t".join(cells + [""] * (width - len(cells))) + "\n").encode()


def _settings(title: str, rows: list[Row]) -> list[Fact]:
    """From rows of a key, a value and perhaps a unit, or from a row of keys over one of values."""
    filled = [cells for row in rows if (cells := [cell for cell in row if cell not in (None, "")])]
    pairs = filled + list(zip(*filled, strict=False)) if len(filled) == 2 else filled
    return [
        Fact(key, " ".join(map(_text, values[:2])), f"sheet {title} ({key})", decimal_mark=".")
        for key, *values in pairs
        if isinstance(key, str) and is_fact_key(key)
    ]


def _tables(path: Path, stack: ExitStack) -> tuple[dict[str, Contents], list[Fact], list[str]]:
    """The sheets that hold samples, the settings on the others, and why any was not read."""
    with path.open("rb") as file:
        sheets = _xlsx_sheets if file.read(len(ZIP)) == ZIP else _xls_sheets
    tables, facts, problems = {}, [], []
    for title, rows in sheets(path, stack):
        head = list(islice(rows, _FEWEST_DATA_CELLS))
        if sum(map(len, head)) < _FEWEST_DATA_CELLS and len(head) < _FEWEST_DATA_CELLS:
            facts += _settings(title, head)
            continue
        text = stack.enter_context(spool(_as_text(head, rows)))
        try:
            tables[title] = read_table(text, stack)
        except InputError as cause:
            problems.append(f"sheet {title} {cause}")
    return tables, facts, problems


def read(path: Path, options: ReadOptions, stack: ExitStack) -> Contents:
    with ExitStack() as reading:  # the tables are held in memory, and need no file afterwards
        tables, facts, warnings = _tables(path, reading)
    channels = []
    for title, table in tables.items():
        warnings += table.warnings
        for channel in table.channels:
            if len(tables) > 1:
                channel.name, channel.group = f"{title}/{channel.name}", (title,)
            apply_facts(channel, [facts])
            channels.append(channel)
    relate_channels(channels)
    return Contents("excel", channels, warnings)
