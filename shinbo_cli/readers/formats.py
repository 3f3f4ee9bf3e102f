"""The table of formats, and the one way to open a file of any of them."""

import gzip
import importlib
import os
import re
import stat
import warnings
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from shinbo_cli.errors import InputError, ShinboError
from shinbo_cli.readers.contents import Contents
from shinbo_cli.readers.files import STDIN, blocks_of, spool, stdin_blocks
from shinbo_cli.readers.limits import MAX_CHANNELS, MAX_SAMPLES, require_at_most
from shinbo_cli.readers.options import ReadOptions

_HEAD_BYTES = 4200
_HDF5 = rb"\x89HDF\r\n\x1a\n"

# How each format begins, and the module whose `read(path, options, stack)` gives its Contents.
# The first match wins, and what matches none is tried as delimited text.
_READERS = (
    (rb"(RIFF|RIFX|RF64|BW64)....WAVE", "wav"),
    (rb"fLaC", "flac"),
    (rb"MATLAB.{506}" + _HDF5, "mat73"),
    (rb"(.{512}|.{1024}|.{2048}|.{4096})?" + _HDF5, "hdf5"),
    (rb"[^\0]{4}.{120}(\x00\x01IM|\x01\x00MI)", "mat"),
    # Version 4 has no signature: a type code, two sizes, a complex flag and a short name.
    (rb"[\0-\x34]\0\0\0.{8}[\0\1]\0\0\0[\2-\x40]\0\0\0[A-Za-z]", "mat"),
    (rb"\0\0[\3\4].{9}\0\0\0[\0\1]\0\0\0[\2-\x40][A-Za-z]", "mat"),
    (rb"TDSm", "tdms"),
    (rb"\x93NUMPY", "npy"),
    (rb"(\xef\xbb\xbf)?\s*-1 *\r?\n {2,5}\d{1,4}(b .*?| *)\r?\n", "uff"),
)
_NOT_READ = (
    (rb"PK\x03\x04", "is a zip archive, such as .xlsx or .npz; unpack it, or save it as CSV"),
    (rb"\xd0\xcf\x11\xe0", "is an Excel or other Office file; save it as CSV"),
    (rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd", "is an archive; unpack it first"),
    (rb"\x80[\2-\5]", "is a Python pickle, which could run code; save the array with numpy.save"),
    (rb"TDSh", "is the index of a TDMS file; give the .tdms file itself"),
    (rb"ID3[\2-\4]|OggS", "is lossy audio, which blurs impacts; record to WAV or FLAC"),
    (rb"version https://git-lfs", "is a Git LFS pointer, not the data; run `git lfs pull`"),
    (rb"(?i)\s*<(!doctype|html|\?xml)", "is a web page or XML, not a recording"),
)


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Turn whatever reading raises into an InputError that starts with the file's name.

    Libraries meet damaged files with errors of every type, so none can be left out.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError as cause:
        raise InputError(f"{name}: {cause}") from None
    except ShinboError:
        raise
    except MemoryError:
        raise InputError(f"{name}: does not fit in memory, or is damaged") from None
    except Exception as cause:
        if isinstance(cause, FileNotFoundError):
            raise InputError(f"{name}: no such file") from None
        if isinstance(cause, PermissionError):
            raise InputError(f"{name}: cannot be read: permission denied") from None
        detail = " ".join(str(cause).split())[:200] or type(cause).__name__
        raise InputError(
            f"{name}: is damaged or cannot be read ({detail}); copy or export it again"
        ) from cause


def seekable(path: str | os.PathLike[str], stack: ExitStack) -> Path:
    """The file itself, or a copy of what standard input or a pipe gives."""
    if path == STDIN:
        return stack.enter_context(spool(stdin_blocks()))
    mode = Path(path).stat().st_mode
    if stat.S_ISDIR(mode):
        raise InputError("is a folder; name a file in it")
    if stat.S_ISFIFO(mode):
        with Path(path).open("rb") as pipe:
            return stack.enter_context(spool(blocks_of(pipe)))
    if not stat.S_ISREG(mode):
        raise InputError("is a device or socket, not a file")
    return Path(path)


def _gunzipped(path: Path, remarks: list[str]) -> Iterator[bytes]:
    with gzip.open(path) as packed:
        try:
            while block := packed.read1(2**20):
                yield block
        except EOFError:
            remarks.append("truncated: the gzip stream ends early; what it holds is read")
        except (gzip.BadGzipFile, zlib.error) as cause:
            raise InputError(f"is a damaged gzip file ({cause}); copy it again") from None


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        if head := file.read(_HEAD_BYTES):
            return head
    raise InputError("is empty")


def _reader_for(head: bytes, options: ReadOptions) -> str:
    known = next((name for start, name in _READERS if re.match(start, head, re.DOTALL)), None)
    if options.raw_type and known:
        raise InputError(f"is not bare samples but has a header ({known}); leave out --raw-type")
    if options.raw_type or known:
        return known or "raw"
    for start, reason in _NOT_READ:
        if re.match(start, head):
            raise InputError(reason)
    return "text.reader"


def read_contents(path: Path, options: ReadOptions, stack: ExitStack) -> Contents:
    """Recognise a file by its content and list its channels, which read until `stack` closes."""
    remarks: list[str] = []
    if _head(path).startswith(b"\x1f\x8b\x08"):
        path = stack.enter_context(spool(_gunzipped(path, remarks)))
    module = importlib.import_module(f"shinbo_cli.readers.{_reader_for(_head(path), options)}")
    contents: Contents = module.read(path, options, stack)
    contents.warnings[:0] = remarks
    contents.channels = [channel for channel in contents.channels if channel.n_samples]
    if not contents.channels:
        raise InputError("; ".join(["holds no samples", *contents.warnings[:3]]))
    require_at_most(len(contents.channels), MAX_CHANNELS, "channels")
    require_at_most(max(c.n_samples for c in contents.channels), MAX_SAMPLES, "samples a channel")
    return contents
