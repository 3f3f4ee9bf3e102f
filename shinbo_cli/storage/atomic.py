"""Writing a file so that a reader, a crash or a full disk never meets half of it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from shinbo_cli import system
from shinbo_cli.errors import OutputError


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """Yield a file that replaces `path` only once it is whole and on the disk."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft, file = system.open_draft(path)
        with file:
            try:
                yield file
                file.flush()
                os.fsync(file.fileno())
                system.let_go_of_draft(file)
                system.with_retries(lambda: draft.replace(path))
            except BaseException:
                with suppress(OSError):
                    system.let_go_of_draft(file)
                with suppress(OSError):
                    draft.unlink()
                raise
    except OSError as cause:
        raise OutputError(
            f"{path}: cannot be written ({cause.strerror or cause}); {system.remedy(cause)}"
        ) from None
