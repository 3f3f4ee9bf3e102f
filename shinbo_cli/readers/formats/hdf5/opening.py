"""Opening HDF5 without a lock, and around two kinds of damage that its library does not survive."""

import io
import struct
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import h5py

from shinbo_cli.errors import InputError

# Holds a few compressed chunks, so that reading channel by channel does not unpack them again.
_CHUNK_CACHE_BYTES = 2**24
_HEAP_SIGNATURE = b"GCOL\x01"
_HEAP_HEADER = struct.Struct("<H6xQ")
"""Of a heap and of each object in it: an object's index, and a size."""
_VARIABLE_LENGTH, _SEQUENCE = 9, 0


class _HeapCheckingFile(io.FileIO):
    """HDF5 loops for ever on a heap of strings with a wrong size in it, so each is checked."""

    def readinto(self, buffer: Any) -> int | None:
        start, count = self.tell(), super().readinto(buffer)
        if bytes(buffer[: len(_HEAP_SIGNATURE)]) == _HEAP_SIGNATURE:
            self._check_heap(start)
        return count

    def _header_at(self, offset: int) -> tuple[int, int]:
        self.seek(offset)
        return _HEAP_HEADER.unpack(self.read(_HEAP_HEADER.size).ljust(_HEAP_HEADER.size, b"\0"))

    def _check_heap(self, start: int) -> None:
        at, end = start + _HEAP_HEADER.size, start + self._header_at(start)[1]
        while at + _HEAP_HEADER.size <= end:
            index, size = self._header_at(at)
            step = _HEAP_HEADER.size + size + -size % 8 if index else size
            if not 0 < step <= end - at:
                raise InputError("is an HDF5 file with damaged text in it; copy it again")
            at += step


def attribute(item: h5py.HLObject, key: str, default: Any = None) -> Any:
    """An attribute's value, or `default` if it is absent or of a type that we cannot use."""
    if key not in item.attrs:
        return default
    stored = item.attrs.get_id(key).get_type()
    if stored.get_class() == h5py.h5t.VLEN:
        # HDF5 crashes on reading a variable-length type whose kind is not one that it knows.
        version_and_class, kind = stored.encode()[2:4]
        if (version_and_class & 0xF, kind & 0xF) != (_VARIABLE_LENGTH, _SEQUENCE):
            return default
    elif stored.get_class() not in (h5py.h5t.INTEGER, h5py.h5t.FLOAT, h5py.h5t.STRING):
        return default
    value = item.attrs[key]
    return default if isinstance(value, h5py.Empty) else value


def _open_by_name(path: Path, **settings: Any) -> h5py.File:
    try:
        return h5py.File(path, "r", locking=False, rdcc_nbytes=_CHUNK_CACHE_BYTES, **settings)
    except OSError as cause:
        if "locking" not in str(cause):
            raise
    # This process has the file open already, and HDF5 insists on the same locking.
    return h5py.File(path, "r", rdcc_nbytes=_CHUNK_CACHE_BYTES, **settings)


def open_hdf5(path: Path, stack: ExitStack, warnings: list[str], *, by_name: bool) -> h5py.File:
    """A lock would block a recorder, or be blocked by one. Links to other files need `by_name`."""
    try:
        if by_name:
            return stack.enter_context(_open_by_name(path))
        file = stack.enter_context(_HeapCheckingFile(path))
        return stack.enter_context(h5py.File(file, "r", rdcc_nbytes=_CHUNK_CACHE_BYTES))
    except OSError as cause:
        if "truncated" in str(cause):
            raise InputError("is a truncated HDF5 file; copy it again once it is whole") from None
        if "already open for write" not in str(cause):
            raise
    warnings.append("a recorder has it open, or did not close it; more samples may follow")
    try:
        return stack.enter_context(_open_by_name(path, swmr=True))
    except OSError:
        raise InputError(
            "is marked as open for writing; wait for the recorder to close it, or, "
            "if the recorder was interrupted, run `h5clear -s` on it"
        ) from None
