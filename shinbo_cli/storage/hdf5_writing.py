"""Writing HDF5 atomically. The library cannot close cleanly after an exception inside a write."""

import io
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import h5py

from shinbo_cli.storage.atomic import atomic_write


class _DeferredErrors(io.RawIOBase):
    """A file that keeps a failed write to itself."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = io.FileIO(file.fileno(), "r+", closefd=False)
        self.failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        try:
            while rest and not self.failure:
                rest = rest[self._file.write(rest) :]
        except OSError as cause:
            self.failure = cause
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        try:
            return self._file.truncate(size)
        except OSError as cause:
            self.failure = self.failure or cause
            return 0

    def readinto(self, buffer: Any) -> int:
        return self._file.readinto(buffer)

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Answer Ctrl-C and SIGTERM after the block."""
    caught: list[int] = []
    try:
        with ExitStack() as stack:
            for number in (signal.SIGINT, signal.SIGTERM):
                handler = signal.getsignal(number)
                if callable(handler) and threading.current_thread() is threading.main_thread():
                    stack.callback(signal.signal, number, handler)
                    signal.signal(number, lambda heard, _frame: caught.append(heard))
            yield
    finally:
        if caught:
            signal.raise_signal(caught[0])


@contextmanager
def new_hdf5(path: Path) -> Iterator[h5py.File]:
    """Yield the root of a file that replaces `path` once it is whole."""
    with atomic_write(path) as file:
        sink = _DeferredErrors(file)
        try:
            # This version of the format is the first with checksums on all its structures.
            with _signals_deferred(), h5py.File(sink, "w", libver=("v110", "v110")) as root:
                yield root
        finally:
            if sink.failure:
                raise sink.failure
