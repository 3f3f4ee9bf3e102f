"""Keeps overlapping runs off each other's files.

A claim is a lock on one byte of an empty file, so the system frees it however its holder ends.
Where there are no such locks, runs may repeat each other's work; the history still gets one row.
"""

import hashlib
import os
import sys
from contextlib import suppress
from pathlib import Path

if sys.platform != "win32":
    import fcntl


def _offset(name: str) -> int:
    return int.from_bytes(hashlib.sha256(os.fsencode(name)).digest()[:7])


class Claims:
    def __init__(self, history: Path) -> None:
        self._descriptor: int | None = None
        if sys.platform != "win32":
            with suppress(OSError):
                path = f"{history.resolve()}.lock"
                self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)

    def take(self, name: str) -> bool:
        """False if another process holds it."""
        try:
            if self._descriptor is not None:
                fcntl.lockf(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, _offset(name))
        except OSError as cause:
            return not isinstance(cause, BlockingIOError | PermissionError)
        return True

    def release(self, name: str) -> None:
        if self._descriptor is not None:
            with suppress(OSError):
                fcntl.lockf(self._descriptor, fcntl.LOCK_UN, 1, _offset(name))
