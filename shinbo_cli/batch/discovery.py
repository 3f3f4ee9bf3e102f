"""From the inputs as typed to the files to analyse, in a stable order."""

# pathlib would take several times as long over a folder of ten thousand files.
# ruff: noqa: PTH112, PTH116, PTH118, PTH123, PTH208

import os
import re
import stat
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from shinbo_cli import system
from shinbo_cli.batch.file_changes import Stamp, stamp_of
from shinbo_cli.machine.patterns import Patterns
from shinbo_cli.storage.folder import DEFAULT_FOLDER, RESULT_SUFFIX

# Formats are told by content, so a file in a folder is passed over only if its name rules it out.
_OTHER_FILE = re.compile(
    r"""^[.] | ^~[$] | ~$ | ^(readme|license|licence|copying|thumbs[.]db$) |
    [.]( part|partial|filepart|crdownload|tmp|temp|lock|swp|bak      # unfinished or spare
        |md|rst|pdf|docx?|odt|pptx?|html?|css|js|log                 # documents
        |png|jpe?g|gif|svg|bmp|tiff?                                 # pictures
        |toml|ya?ml|ini|cfg|conf|xml|prom                            # settings and records
        |py|pyc|ipynb|m|sh|bat|ps1|exe|lnk                           # programs
        |(db|sqlite3?)(-journal|-wal|-shm)?|tdms_index|md5|sha256    # databases and sidecars
    )$""",
    re.IGNORECASE | re.VERBOSE,
)
_OTHER_FOLDERS = {
    *(DEFAULT_FOLDER.name, "lost+found", "__MACOSX", "@eaDir"),
    *("$RECYCLE.BIN", "System Volume Information"),
}
# JSON holds settings and logs far more often than samples, so there the content decides.
_JSON_ENDINGS = (".json", ".jsonl", ".ndjson")
_JSON_HEAD_BYTES, _FEWEST_NUMBERS = 1 << 16, 1000
_NUMBER = re.compile(rb"\d[\d.eE+-]*\s*[,\]}]")
_RESULT_STEM = re.compile(r".*-[0-9a-f]{12}(?=\.)")


class Found(NamedTuple):
    source: str
    """As the user would write it; "-" is standard input."""
    path: str
    """Absolute, and the same however its folder was named."""
    stamp: Stamp = Stamp()
    problem: str | None = None


def _is_ours(name: str, neighbours: set[str]) -> bool:
    """Whether this is a saved result, or an export that lies beside one or beside its page."""
    if name.endswith(RESULT_SUFFIX):
        return True
    stem = _RESULT_STEM.match(name)
    return stem is not None and any(stem[0] + end in neighbours for end in (RESULT_SUFFIX, ".html"))


def _may_hold_samples(path: str) -> bool:
    """Whether a JSON file begins with many numbers, and is not a log of shinbo's own lines."""
    try:
        with open(path, "rb") as file:
            head = file.read(_JSON_HEAD_BYTES).replace(b"\0", b"")  # which UTF-16 is full of
    except OSError:
        return False
    numbers = islice(_NUMBER.finditer(head), _FEWEST_NUMBERS - 1, None)
    return not re.search(rb'"schema":\s*\d', head[:40]) and next(numbers, None) is not None


def _is_candidate(path: str, name: str) -> bool:
    if _OTHER_FILE.search(name):
        return False
    return not name.lower().endswith(_JSON_ENDINGS) or _may_hold_samples(path)


class Finder:
    """Walks folders, leaving out hidden files, documents and all that shinbo itself writes."""

    def __init__(self, own: Iterable[Path], ignore: Patterns | None = None) -> None:
        self._ignore = ignore
        self._own = set(_own_files(own))
        self._walked: set[Hashable] = set()
        self._given: set[str] = set()

    def find(self, inputs: Sequence[str], *, may_be_empty: bool = False) -> Iterator[Found]:
        """Each file once. One that is named itself is taken whatever its name."""
        for source in inputs:
            for found in self._expand(source, may_be_empty, alone=len(inputs) == 1):
                if found.path not in self._given:
                    self._given.add(found.path)
                    yield found

    def _expand(self, source: str, may_be_empty: bool, *, alone: bool) -> list[Found]:
        if source == "-":
            return [Found(source, source)]
        if not os.path.isdir(source):
            folder, name = os.path.split(source)
            return [Found(source, os.path.join(os.path.realpath(folder), name), stamp_of(source))]
        path, status = os.path.realpath(source), os.stat(source)
        if (identity := system.file_identity(path, status)) in self._walked:
            return []
        files = list(self._walk(source, path, status))
        # `shinbo analyze *` names the output folder without meaning to.
        if files or may_be_empty or (identity in self._own and not alone):
            return files
        return [Found(source, path, problem=f"{source}: holds no recordings; check the folder")]

    def _walk(self, source: str, path: str, status: os.stat_result) -> Iterator[Found]:
        self._walked.add(system.file_identity(path, status))
        try:
            names = set(system.with_retries(lambda: os.listdir(source)))
        except OSError as cause:
            problem = f"{source}: cannot be listed ({cause.strerror}); {system.remedy(cause)}"
            yield Found(source, path, Stamp.of(status), problem)
            return
        source, path = os.path.join(source, ""), os.path.join(path, "")
        for name in sorted(names):
            if name.startswith(".") or name in _OTHER_FOLDERS or _is_ours(name, names):
                continue
            if not (self._ignore and any(map(self._ignore.match, (path + name, source + name)))):
                yield from self._entry(source + name, path + name, name)

    def _entry(self, source: str, path: str, name: str) -> Iterator[Found]:
        try:
            status = os.stat(path)
        except OSError:
            # A broken link or a forbidden file is worth an error; one just moved away is not.
            if not _OTHER_FILE.search(name) and not _is_gone(path):
                yield Found(source, path)
            return
        if (identity := system.file_identity(path, status)) in self._own:
            return
        if stat.S_ISREG(status.st_mode) and _is_candidate(path, name):
            yield Found(source, path, Stamp.of(status))
        elif stat.S_ISDIR(status.st_mode) and identity not in self._walked:
            yield from self._walk(source, path, status)


def _own_files(paths: Iterable[Path]) -> Iterator[Hashable]:
    """These, and the files that standard output and standard error are redirected to."""
    for path in paths:
        with suppress(OSError):
            yield system.file_identity(path, os.stat(path))
    for descriptor in (1, 2):
        with suppress(OSError):
            status = os.fstat(descriptor)
            yield status.st_dev, status.st_ino


def _is_gone(path: str) -> bool:
    try:
        os.lstat(path)
    except OSError as cause:
        return isinstance(cause, FileNotFoundError)
    return False
