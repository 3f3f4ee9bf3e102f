"""Keeps overlapping runs off each other's files, with a lock file for each beside the history.

The system frees a lock however its holder ends. Where it has no locks, runs may repeat each
other's work; the history still gets one row.
"""

import hashlib
import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from filelock import BaseFileLock


class Locks:
    def __init__(self, history: Path) -> None:
        self._history = history.resolve()
        self._held: dict[str, BaseFileLock] = {}

    def close(self) -> None:
        for name in list(self._held):
            self.release(name)

    def acquire(self, name: str) -> bool:
        """False if another run holds it."""
        from filelock import FileLock, Timeout

        digest = hashlib.sha256(os.fsencode(name)).hexdigest()[:16]
        lock = FileLock(f"{self._history}.{digest}.lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            return False
        except (OSError, NotImplementedError):
            return True
        self._held[name] = lock
        return True

    def release(self, name: str) -> None:
        """The lock file can go: whoever locks it next finds the work done in the history."""
        if lock := self._held.pop(name, None):
            with suppress(OSError):
                lock.release()
                Path(lock.lock_file).unlink()
