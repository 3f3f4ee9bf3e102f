"""Hashing files, and turning streams into files that can be read in any order."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from io import BufferedIOBase
from pathlib import Path
from typing import IO

from shinbo_cli.errors import InputError
from shinbo_cli.readers.limits import GIB, MAX_SPOOLED_BYTES

STDIN = "-"
_BLOCK_BYTES = 2**20


def file_sha256(path: str | os.PathLike[str]) -> str:
    """The hash of a file's content, in hexadecimal."""
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as cause:
        raise InputError(f"{path}: cannot be read: {cause.strerror}") from None


def blocks_of(stream: IO[bytes] | BufferedIOBase) -> Iterator[bytes]:
    while block := stream.read(_BLOCK_BYTES):
        yield block


@contextmanager
def spool(blocks: Iterable[bytes]) -> Iterator[Path]:
    """Yield a temporary file that holds the blocks. Messages do not name the source."""
    try:
        handle, name = tempfile.mkstemp(prefix="shinbo-")
    except OSError as cause:
        raise _no_room(cause) from None
    try:
        _fill(handle, blocks)
        yield Path(name)
    finally:
        Path(name).unlink(missing_ok=True)


def _fill(handle: int, blocks: Iterable[bytes]) -> None:
    try:
        with os.fdopen(handle, "wb") as file:
            for block in blocks:
                file.write(block)
                if file.tell() > MAX_SPOOLED_BYTES:
                    raise InputError(
                        f"gives more than {MAX_SPOOLED_BYTES // GIB} GiB, which is the limit for "
                        "streams and archives; save it as a plain file"
                    )
    except OSError as cause:
        raise _no_room(cause) from None


def _no_room(cause: OSError) -> InputError:
    return InputError(
        f"cannot be copied to a temporary file: {cause.strerror}; set TMPDIR to a folder with room"
    )


def stdin_blocks() -> Iterator[bytes]:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("nothing is piped to standard input; pipe a recording in, or name a file")
    return blocks_of(sys.stdin.buffer)


@contextmanager
def spool_stdin() -> Iterator[Path]:
    """Yield a temporary file that holds all of standard input."""
    with ExitStack() as stack:
        try:
            path = stack.enter_context(spool(stdin_blocks()))
        except InputError as cause:
            raise InputError(f"{STDIN}: {cause}") from None
        yield path
