"""Standard input of `score` and `report`: nothing, the lines of `analyze`, or a recording."""

import codecs
import json
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

from shinbo_cli.batch.job import error_record
from shinbo_cli.errors import InputError
from shinbo_cli.readers.files import blocks_of, spool

Record = dict[str, Any]

# A day's recording gives a line of about 1 MB. The bound keeps a binary file out of memory.
_LONGEST_LINE = 1 << 24


def _next_object(stream: BinaryIO) -> bytes:
    """Read to the end of the next line with text on it, or of an object that jq has indented."""
    text = bytearray()
    while len(text) < _LONGEST_LINE and (line := stream.readline(_LONGEST_LINE)):
        indented = bool(text) and not text.isspace()
        text += line
        if line.rstrip() == b"}" if indented else line.strip() not in (b"", b"{"):
            break
    return bytes(text)


def _parse(text: bytes) -> Record | None:
    try:
        record = json.loads(text.removeprefix(codecs.BOM_UTF8))
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) and "schema" in record else None


def _checked(text: bytes, number: int) -> Record:
    record = _parse(text)
    if record is None or not isinstance(record.get("source"), str):
        return error_record(
            "-",
            f"standard input: line {number} is cut short or not from `shinbo analyze`; "
            "pass its lines on whole",
        )
    if isinstance(record.get("result"), str):
        return {key: value for key, value in record.items() if key != "error"}
    source = record["source"]
    unsaved = f"{source}: no result was saved; run `shinbo analyze` without --no-save"
    return error_record(source, str(record.get("error", unsaved)))


def _records(first: bytes, stream: BinaryIO) -> Iterator[Record]:
    number = 1
    for text in chain([first], iter(lambda: _next_object(stream), b"")):
        if not text.isspace():
            yield _checked(text, number + text[: -len(text.lstrip())].count(b"\n"))
        number += text.count(b"\n")


def _spool(head: bytes, stream: BinaryIO, stack: ExitStack) -> Path:
    try:
        return stack.enter_context(spool(chain([head], blocks_of(stream))))
    except InputError as cause:
        raise InputError(f"standard input: {cause}") from None


@contextmanager
def piped_input() -> Iterator[Iterator[Record] | Path | None]:
    """Yield what standard input holds. A terminal is never read.

    - None: it is a terminal, closed or empty.
    - An iterator: the lines of `analyze`, as they arrive. Each record has `source`, and either
      the path of its `result` or an `error`.
    - A path: anything else, in a temporary file that lasts as long as the context.
    """
    try:
        head = b"" if not sys.stdin or sys.stdin.isatty() else _next_object(sys.stdin.buffer)
    except OSError:  # nohup leaves it open for writing only
        head = b""
    with ExitStack() as stack:
        if len(head) < _LONGEST_LINE and not head.strip():
            yield None
        elif _parse(head) or head.lstrip().startswith(b'{"schema"'):
            yield _records(head, sys.stdin.buffer)
        else:
            yield _spool(head, sys.stdin.buffer, stack)
