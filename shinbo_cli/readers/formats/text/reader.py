"""Delimited text: CSV, TSV, LVM and the like."""

import re
from collections import Counter
from contextlib import ExitStack
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import IO

import numpy as np

from shinbo_cli.errors import InputError
from shinbo_cli.readers.channels.facts import apply_facts
from shinbo_cli.readers.channels.neighbours import relate_channels
from shinbo_cli.readers.channels.stamps import parse_moment, unwrapped
from shinbo_cli.readers.contents import Channel, Contents, Role, Stated, reading
from shinbo_cli.readers.encoding import decode, plain_text
from shinbo_cli.readers.formats.text import lvm
from shinbo_cli.readers.formats.text.body import LONGEST_LINE_BYTES, Body
from shinbo_cli.readers.formats.text.cells import Column, Kind, kind_of, split
from shinbo_cli.readers.formats.text.heading import Heading, read_heading
from shinbo_cli.readers.formats.text.labelled import without_labels
from shinbo_cli.readers.formats.text.layout import Layout, cells_at, find_layout
from shinbo_cli.readers.formats.text.repairs import text_in, tidy_rows
from shinbo_cli.readers.formats.text.rows import row_channels
from shinbo_cli.readers.options import ReadOptions
from shinbo_cli.readers.recording import Samples

_SAMPLE_LINES, _SAMPLE_BYTES = 2000, 2**22
_TAG_ROWS = 64
_USUALLY_EMPTY = re.compile(r"(?i)x_value|(comment|event|note|marker)s?")


def _sample(file: IO[bytes]) -> list[bytes]:
    file.seek(0)
    lines = iter(
        lambda: file.readline(LONGEST_LINE_BYTES) if file.tell() < _SAMPLE_BYTES else b"", b""
    )
    return list(islice(lines, _SAMPLE_LINES))


def _first_moment(row: list[str], column: Column) -> datetime | None:
    stamp = "".join(row[column.index : column.index + 1])
    day = next((cell for cell in row if kind_of(cell) is Kind.DATE), "")
    return parse_moment(stamp) or parse_moment(f"{day} {stamp}")


def _channel(column: Column, values: Samples, heading: Heading, first_row: list[str]) -> Channel:
    label = heading.names.get(column.index) or f"column {column.index + 1}"
    shared = Counter(heading.names.values())[label] > 1
    channel = Channel(
        name=f"{label} (column {column.index + 1})" if shared else label,
        label=label,
        n_samples=len(values),
        read=reading(values),
    )
    if column.kind is Kind.STAMP:
        channel.read = reading(unwrapped(values))
        channel.role, channel.unit = Role.TIME, Stated("s", "the clock times")
        channel.recorded_at = _first_moment(first_row, column)
    elif column.suffix:
        channel.unit = Stated(column.suffix, "the cells")
    elif column.index in heading.units:
        channel.unit = Stated(heading.units[column.index], "the row of units")
    apply_facts(channel, [heading.column_facts.get(column.index, []), heading.facts])
    return channel


def _unread_columns(lines: list[str], layout: Layout, heading: Heading) -> list[str]:
    """Named columns that are empty, as when a sensor was not connected."""
    rows = [split(line, layout.delimiter) for line in lines[layout.first_line :][-20:]]
    read = {column.index for column in layout.columns}
    return [
        f"{name} is not read: it holds no numbers near line {len(lines)}"
        for index, name in heading.names.items()
        if index < layout.width
        and index not in read
        and not _USUALLY_EMPTY.fullmatch(name)
        and all(kind_of(cell) is Kind.MISSING for cell in cells_at(rows, index))
    ]


def _rotating_tag(lines: list[str], layout: Layout) -> str | None:
    """A column of text that goes round, as x, y, z, x, y, z, and so says whose each row is."""
    rows = [split(line, layout.delimiter) for line in lines[layout.first_line :][:_TAG_ROWS]]
    for index in set(range(layout.width)) - {column.index for column in layout.columns}:
        tags = cells_at(rows, index)
        period = len(set(tags))
        if 1 < period <= len(tags) // 4 and tags[period:] == tags[:-period]:
            return ", ".join(tags[:period])
    return None


def _table(file: IO[bytes], size: int) -> Contents:
    sample = _sample(file)
    lines = [decode(line).rstrip("\r\n") for line in sample]
    if not any(line.strip() for line in lines):
        raise InputError("is empty")
    is_lvm = lines[0].startswith(lvm.SIGNATURE)
    layout = lvm.lvm_layout(lines) if is_lvm else find_layout(lines)
    heading = (lvm.lvm_heading if is_lvm else read_heading)(lines, layout)
    if tags := _rotating_tag(lines, layout):
        raise InputError(
            f"seems to hold several channels, row by row in turn ({tags}); give each its own column"
        )
    above = [line.strip() for line in lines[: layout.first_line]]
    repeatable = above[-1:] if is_lvm else [line for line in above if any(map(str.isalpha, line))]
    body = Body(layout, frozenset(repeatable), size, lvm.SEGMENT_HEADER if is_lvm else None)
    file.seek(sum(map(len, sample[: layout.first_line])))
    warnings = layout.warnings + _unread_columns(lines, layout, heading)
    columns = tidy_rows(body.parse(file), body, warnings)

    first_row = split(lines[layout.first_line], layout.delimiter)
    channels = []
    for column, values in zip(layout.columns, columns, strict=True):
        channel = _channel(column, values, heading, first_row)
        if not body.flawless:
            channel.note_blanks(np.isnan(values), text_in(body.bad_cells.get(column.index)))
        if is_lvm:
            lvm.mark_axis(channel, lines, layout, column.index)
        channels.append(channel)
    return Contents("lvm" if is_lvm else "text", channels, warnings)


def read_table(path: Path, stack: ExitStack) -> Contents:
    """The channels of a text file, before their roles and rates are worked out."""
    path = plain_text(path, stack)
    with path.open("rb") as file:
        if rows := row_channels(file):
            return Contents("text", rows)
        path = without_labels(path, _sample(file), stack)
    with path.open("rb") as file:
        return _table(file, path.stat().st_size)


def read(path: Path, options: ReadOptions, stack: ExitStack) -> Contents:
    contents = read_table(path, stack)
    relate_channels(contents.channels)
    return contents
