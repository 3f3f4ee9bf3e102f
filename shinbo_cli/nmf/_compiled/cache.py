"""Keep compiled code on disk. Any failure here only costs a compilation, and is silent."""

import hashlib
import os
import stat
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from shinbo_cli.system import user_id

DIGEST_BYTES = hashlib.sha256().digest_size
OTHERS_WRITE = stat.S_IWGRP | stat.S_IWOTH

# The code is about 30 kB; a far larger file is damage, and is not read whole.
MAX_BYTES = 1 << 24


def folders() -> Iterator[Path]:
    """Where the code may be kept, best first. Cron may have no home, or a read-only one."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).absolute() / "shinbo"
    elif (base := Path(os.environ.get("XDG_CACHE_HOME", ""))).is_absolute():
        yield base / "shinbo"
    else:
        with suppress(RuntimeError):
            yield Path.home() / ".cache" / "shinbo"
    if user_id() is not None:
        yield Path(os.environ.get("TMPDIR") or "/tmp").absolute() / f"shinbo-{user_id()}"


def read(name: str) -> bytes | None:
    """The code stored under this name, if a whole copy lies where only this user can write."""
    for folder in folders():
        with suppress(OSError):
            path = folder / name
            if not (_is_private(folder.lstat()) and path.is_file()):
                continue
            with path.open("rb") as file:
                # Asked of the open file, so that swapping the folder meanwhile gains nothing.
                if not _is_private(os.fstat(file.fileno())):
                    continue
                digest, code = file.read(DIGEST_BYTES), file.read(MAX_BYTES)
            if digest == _digest(name, code):
                return code
    return None


def write(name: str, code: bytes) -> None:
    """Store the code in the first folder that takes it. Readers see all of it or none."""
    import tempfile

    for folder in folders():
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not _is_private(folder.lstat()):
                continue
            descriptor, draft = tempfile.mkstemp(dir=folder, suffix=".part")
            try:
                with os.fdopen(descriptor, "wb") as file:
                    file.write(_digest(name, code) + code)
                Path(draft).replace(folder / name)
            finally:
                Path(draft).unlink(missing_ok=True)
            return


def _digest(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def _is_private(status: os.stat_result) -> bool:
    if user_id() is None:
        return True  # Windows guards the user's profile with access lists, not with mode bits.
    return status.st_uid == user_id() and not status.st_mode & OTHERS_WRITE
