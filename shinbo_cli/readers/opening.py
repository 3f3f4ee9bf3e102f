"""The one way to open a file of any format."""

import codecs
import importlib
import os
import stat
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from shinbo_cli.errors import InputError, ShinboError
from shinbo_cli.readers.archives import GZIP, gunzipped, open_zip, unzipped, visible_files
from shinbo_cli.readers.contents import Contents, Role
from shinbo_cli.readers.files import STDIN, blocks_of, spool, stdin_blocks
from shinbo_cli.readers.formats import RAW, TEXT, ZIP, Format, format_of, why_not_read
from shinbo_cli.readers.limits import MAX_CHANNELS, MAX_SAMPLES, require_at_most
from shinbo_cli.readers.options import ReadOptions

_HEAD_BYTES = 4200
_MOST_FILES_TRIED = 32
# A table of fewer rows beside a recording holds its settings.
_FEWEST_SAMPLES = 64
_ARCHIVE = Format("zip", ZIP, "")


@contextmanager
def naming_errors(name: str) -> Iterator[None]:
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
    except ModuleNotFoundError as cause:
        raise InputError(
            f"{name}: reading this format needs {cause.name}; "
            'install it with: pip install "shinbo-cli[all]"'
        ) from None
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


def _head(path: Path) -> bytes:
    """What the signatures of the formats are matched against."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not head:
        raise InputError("is empty")
    if head.startswith(ZIP):
        with open_zip(path) as archive:
            return b"\n".join([ZIP, *(name.encode() for name in archive.namelist())])
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return head.decode("utf-16", "replace").encode()
    return head


def _recognised(path: Path, options: ReadOptions) -> Format:
    head = _head(path)
    known = format_of(head)
    if known and options.raw_type:
        raise InputError(
            f"is not bare samples but has a header ({known.name}); leave out --raw-type"
        )
    if known:
        return known
    if reason := why_not_read(head, only_sure=bool(options.raw_type)):
        raise InputError(reason)
    return _ARCHIVE if head.startswith(ZIP) else RAW if options.raw_type else TEXT


def _is_recording(contents: Contents) -> bool:
    return any(c.role is Role.SIGNAL and c.n_samples >= _FEWEST_SAMPLES for c in contents.channels)


def _from_archive(path: Path, options: ReadOptions, stack: ExitStack) -> Contents:
    """The one recording in a zip archive. Notes and settings may lie beside it."""
    found: dict[str, Contents] = {}
    problems = []
    with open_zip(path) as archive:
        for member in visible_files(archive)[:_MOST_FILES_TRIED]:
            copy = unzipped(archive, member, stack)
            try:
                with naming_errors(member.filename):
                    contents = read_contents(copy, options, stack, in_archive=True)
            except InputError as cause:
                problems.append(str(cause))
                continue
            if _is_recording(contents):
                found[member.filename] = contents
            if len(found) > 1:
                raise InputError(
                    f"is a zip archive of several recordings, such as {' and '.join(found)}; "
                    "unpack it, and give the folder"
                )
    if not found:
        raise InputError("; ".join(["is a zip archive with no recording to read", *problems[:1]]))
    (contents,) = found.values()
    return contents


def read_contents(
    path: Path, options: ReadOptions, stack: ExitStack, *, in_archive: bool = False
) -> Contents:
    """Recognise a file by its content and list its channels, which read until `stack` closes."""
    remarks: list[str] = []
    if _head(path).startswith(GZIP):
        path = stack.enter_context(spool(gunzipped(path, remarks)))
    known = _recognised(path, options)
    if known is not _ARCHIVE:
        module = importlib.import_module(f"shinbo_cli.readers.formats.{known.module}")
        contents: Contents = module.read(path, options, stack)
    elif in_archive:
        raise InputError("is an archive within an archive; unpack it first")
    else:
        contents = _from_archive(path, options, stack)
    contents.warnings[:0] = remarks
    contents.channels = [channel for channel in contents.channels if channel.n_samples]
    if not contents.channels:
        raise InputError("; ".join(["holds no samples", *contents.warnings[:3]]))
    require_at_most(len(contents.channels), MAX_CHANNELS, "channels")
    require_at_most(max(c.n_samples for c in contents.channels), MAX_SAMPLES, "samples a channel")
    return contents
