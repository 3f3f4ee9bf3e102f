"""Keeping a long recording's packed signal in a temporary file, so that memory does not grow."""

import tempfile
import threading
import weakref
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Spill:
    """The file lasts as long as any array in it. Threads may share it."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._size, self._lock = 0, threading.Lock()

    def kept(self, data: NDArray[np.uint8]) -> ArrayLike:
        """The same bytes, read back when they are needed; or in memory if the disk is full."""
        with self._lock:
            try:
                if self._file is None:
                    self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
                    weakref.finalize(self, self._file.close)
                self._file.seek(self._size)
                if self._file.write(data.data) != len(data):
                    return data
            except OSError:
                return data
            self._size += len(data)
            return _Spilled(self, self._size - len(data), len(data))

    def read(self, start: int, length: int) -> NDArray[np.uint8]:
        assert self._file
        with self._lock:
            self._file.seek(start)
            return np.frombuffer(self._file.read(length), np.uint8)


@dataclass(frozen=True)
class _Spilled:
    spill: Spill
    start: int
    length: int

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[np.uint8]:
        return self.spill.read(self.start, self.length)

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process cannot open the file, so a pickle holds the bytes."""
        return np.asarray, (self.__array__(),)
