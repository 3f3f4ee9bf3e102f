"""Writing a file so that a reader, a crash or a full disk never meets half of it."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from shinbo_cli.errors import OutputError


def _open_draft(path: Path) -> tuple[Path, BinaryIO]:
    """Open the hidden file in which `path` is prepared, waiting for any other writer of it.

    Its name is fixed, so the next attempt takes over a draft that a killed process left.
    """
    if sys.platform == "win32":
        draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
        return draft, draft.open("w+b")
    import fcntl

    draft = path.with_name(f".{path.name}.tmp")
    while True:
        file = os.fdopen(os.open(draft, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666), "r+b")
        with suppress(OSError):  # some network file systems have no locks
            fcntl.flock(file, fcntl.LOCK_EX)
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(file.fileno()), draft.stat()):
                file.truncate()
                return draft, file
        file.close()  # the writer we waited for has moved this draft into place


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """Yield a file that replaces `path` only once it is whole and on the disk."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft, file = _open_draft(path)
        with file:
            try:
                yield file
                file.flush()
                os.fsync(file.fileno())
                if sys.platform == "win32":
                    file.close()
                draft.replace(path)
            except BaseException:
                with suppress(OSError):
                    draft.unlink()
                raise
    except OSError as cause:
        raise OutputError(
            f"{path}: cannot be written ({cause.strerror or cause}); "
            "free some space or choose another place"
        ) from None
