"""Parquet, by pyarrow."""

import json
from contextlib import ExitStack, suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from shinbo_cli.errors import InputError
from shinbo_cli.readers.contents import Contents
from shinbo_cli.readers.formats.json import add_value
from shinbo_cli.readers.limits import (
    MAX_CHANNELS,
    MAX_LOADED_BYTES,
    require_at_most,
    require_unpackable,
)
from shinbo_cli.readers.options import ReadOptions
from shinbo_cli.readers.tree import Node, as_text
from shinbo_cli.readers.tree_channels import tree_channels

_UNNAMED_INDEX = "__index_level_0__"
_SCHEMA_KEYS = (b"pandas", b"ARROW:schema")


def _add_metadata(node: Node, metadata: dict[bytes, bytes] | None) -> None:
    """Values are text, or JSON, as pandas writes a frame's `attrs`."""
    for key, text in (metadata or {}).items():
        if key not in _SCHEMA_KEYS:
            value = as_text(text)
            with suppress(ValueError):
                value = json.loads(value)
            add_value(node.add(as_text(key), as_text(key), "metadata"), value, [])


def _check_size(metadata: pq.FileMetaData, file_bytes: int) -> None:
    require_at_most(metadata.num_columns, MAX_CHANNELS, "channels")
    groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
    values = sum(g.column(index).num_values for g in groups for index in range(g.num_columns))
    loaded_bytes = max(8 * values, sum(group.total_byte_size for group in groups))
    require_at_most(loaded_bytes, MAX_LOADED_BYTES, "bytes of samples")
    require_unpackable(loaded_bytes, file_bytes)


def read(path: Path, options: ReadOptions, stack: ExitStack) -> Contents:
    with path.open("rb") as file:
        try:
            source = pq.ParquetFile(file, page_checksum_verification=True)
        except pa.ArrowInvalid:
            raise InputError("is a truncated or damaged Parquet file; copy it again") from None
        _check_size(source.metadata, path.stat().st_size)
        table = source.read(use_threads=False).flatten()
    root = Node()
    warnings: list[str] = []
    _add_metadata(root, source.metadata.metadata)
    for field, column in zip(table.schema, table.columns, strict=True):
        if hasattr(field.type, "value_field"):  # a list of samples in each row
            if len(column) > 1:
                warnings.append(f"the {len(column):,} rows of {field.name} are joined")
            column = pc.list_flatten(column)
        name = "index" if field.name == _UNNAMED_INDEX else field.name
        _add_metadata(root.add_column(name, column.to_numpy()), field.metadata)
    return Contents("parquet", tree_channels(root, warnings), warnings)
