"""JSON and JSON Lines: arrays under names, lists of records, or packets of samples."""

import json
import re
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from shinbo_cli.errors import InputError
from shinbo_cli.readers.contents import Contents
from shinbo_cli.readers.encoding import decode, plain_text
from shinbo_cli.readers.formats.text import reader as text_reader
from shinbo_cli.readers.limits import MAX_CHANNELS, MAX_LOADED_BYTES, require_at_most
from shinbo_cli.readers.options import ReadOptions
from shinbo_cli.readers.tree import Node
from shinbo_cli.readers.tree_channels import tree_channels

_MOST_BYTES = MAX_LOADED_BYTES // 8  # parsed, JSON takes about this many times its size
_NAME_KEY = re.compile(r"(?i)(channel_?)?(name|label)|axis|channel|sensor")
_REMARK = re.compile(r"^[ \t]*(```|//).*", re.MULTILINE)
_ROW_KEY = re.compile(r"-?\d[-\d.:TZe ]*")
# A list this short in each record is one sample of each axis; a longer one is a packet.
_MOST_AXES = 6
_FEWEST_ROWS = 16


def _add_list(parent: Node, key: str, items: list[Any], warnings: list[str]) -> None:
    """Add a list of numbers, of texts, of rows, or of records."""
    first = next((item for item in items if item is not None), None)
    if isinstance(first, dict):
        _add_records(parent.member(key) if key else parent, items, warnings)
    elif not isinstance(first, list):
        parent.add_column(key, np.array(items, object))
    else:
        node = parent.member(key) if key else parent
        rows = [row if isinstance(row, list) else [None] * len(first) for row in items]
        if len(set(map(len, rows))) > 1:
            warnings.append(f"{node.path or 'the list'} is not read: its rows differ in length")
        elif any(isinstance(cell, str) for cell in first) and len(first) <= MAX_CHANNELS:
            for index, column in enumerate(zip(*rows, strict=True), 1):
                _add_list(node, f"column {index}", list(column), warnings)
        elif not any(isinstance(cell, dict) for cell in first):
            node.hold(np.array(rows, np.float64))


def _is_packet(value: object) -> bool:
    if isinstance(value, dict):
        return any(map(_is_packet, value.values()))
    return isinstance(value, list) and len(value) > _MOST_AXES


def _add_records(node: Node, items: list[Any], warnings: list[str]) -> None:
    """Records are named channels, packets that follow each other, or the rows of a table."""
    records = [item if isinstance(item, dict) else {} for item in items]
    keys = dict.fromkeys(key for record in records for key in record)
    require_at_most(len(keys), MAX_CHANNELS, "channels")
    for key in filter(_NAME_KEY.fullmatch, keys):
        by_name: dict[str, list[dict[str, Any]]] = {}
        for record in filter(None, records):
            rest = {other: value for other, value in record.items() if other != key}
            by_name.setdefault(str(record.get(key)), []).append(rest)
        if len(by_name) > 1:
            for name, own in by_name.items():
                _add_records(node.member(name), own, warnings)
            return
    if len(records) == 1:
        add_value(node, records[0], warnings)
        return
    in_packets = any(map(_is_packet, records[:_FEWEST_ROWS]))
    if in_packets:
        warnings.append(f"{len(records):,} packets are joined; a lost one would not show")
    for key in keys:
        values = [record.get(key) for record in records]
        first = next((value for value in values if value is not None), None)
        if in_packets and isinstance(first, list) and _is_packet(first):
            _add_list(node, key, [x for part in values for x in part or ()], warnings)
        elif in_packets and not _is_packet(first):
            add_value(node.member(key), first, warnings)
        else:
            _add_list(node, key, values, warnings)


def _is_keyed_by_row(value: object) -> bool:
    """pandas writes a column or a table as an object whose keys are the index."""
    long = isinstance(value, dict) and len(value) >= _FEWEST_ROWS
    return long and all(map(_ROW_KEY.fullmatch, value))  # type: ignore[call-overload]


def _add_members(node: Node, members: dict[str, Any], warnings: list[str]) -> None:
    for key, value in members.items():
        if _is_keyed_by_row(value):
            if not node.get("index"):
                _add_list(node, "index", list(value), warnings)
            value = list(value.values())
        if isinstance(value, list):
            _add_list(node, key, value, warnings)
        else:
            add_value(node.member(key), value, warnings)


def add_value(node: Node, value: Any, warnings: list[str]) -> None:
    """Put what `json` parsed into the tree."""
    if _is_keyed_by_row(value):
        _add_members(node, {"data": value}, warnings)
    elif isinstance(value, dict):
        _add_members(node, value, warnings)
    elif isinstance(value, list):
        _add_list(node, "", value, warnings)
    elif value is not None:
        node.hold(value)


def _lines(text: str, warnings: list[str]) -> list[Any] | None:
    """The value on each line, or None if most lines are not JSON objects or lists."""
    values: list[Any] = []
    for line in filter(str.strip, text.splitlines()):
        try:
            value = json.loads(line.rstrip(", \t"))
        except ValueError:
            value = None
        values.append(value if isinstance(value, dict | list) else None)
    if 2 * values.count(None) >= len(values):
        return None
    if values[-1] is None:
        warnings.append("truncated: the last line is left out")
        values.pop()
    if damaged := values.count(None):
        warnings.append(f"{damaged:,} of {len(values):,} lines are not JSON")
    return values


def read(path: Path, options: ReadOptions, stack: ExitStack) -> Contents:
    require_at_most(path.stat().st_size, _MOST_BYTES, "bytes of JSON")
    text = _REMARK.sub("", decode(plain_text(path, stack).read_bytes())).strip()
    root = Node()
    warnings: list[str] = []
    try:
        value, end = json.JSONDecoder().raw_decode(text)
    except json.JSONDecodeError as cause:
        raise InputError(f"is truncated or damaged JSON ({cause}); export it again") from None
    if end < len(text) and (value := _lines(text, warnings)) is None:
        return text_reader.read(path, options, stack)  # a table under a preamble of JSON
    del text
    add_value(root, value, warnings)
    return Contents("json", tree_channels(root, warnings), warnings)
