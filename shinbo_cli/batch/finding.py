"""From the inputs as typed to the files to analyse, in a stable order."""

# pathlib would take several times as long over a folder of ten thousand files.
# ruff: noqa: PTH112, PTH116, PTH118, PTH208

import os
import re
import stat
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from shinbo_cli.batch.stamps import Stamp, stamp_of
from shinbo_cli.machine.config import Patterns
from shinbo_cli.storage.folder import DEFAULT_FOLDER, RESULT_SUFFIX

# Formats are told by content, so a file in a folder is passed over only if its name rules it out.
_OTHER_FILE = re.compile(
    r"""^[.] | ^~[$] | ~$ | ^(readme|license|licence|copying|thumbs[.]db$) |
    [.]( part|partial|filepart|crdownload|tmp|temp|lock|swp|bak      # unfinished or spare
        |md|rst|pdf|docx?|odt|pptx?|html?|log                        # documents
        |png|jpe?g|gif|svg|bmp|tiff?                                 # pictures
        |toml|ya?ml|ini|cfg|conf|jsonl?|ndjson|xml                   # settings and records
        |py|pyc|ipynb|m|sh|bat|ps1|exe|lnk                           # programs
        |(db|sqlite3?)(-journal|-wal|-shm)?|tdms_index|md5|sha256    # databases and sidecars
    )$""",
    re.IGNORECASE | re.VERBOSE,
)
_OTHER_FOLDERS = {DEFAULT_FOLDER.name, "lost+found", "__MACOSX", "@eaDir", "$RECYCLE.BIN"}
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


class Finder:
    """Walks folders, leaving out hidden files, documents and all that shinbo itself writes."""

    def __init__(self, own: Iterable[Path], ignore: Patterns | None = None) -> None:
        self._ignore = ignore
        self._own = {(s.st_dev, s.st_ino) for s in _statuses([*own, 1, 2])}
        self._walked: set[tuple[int, int]] = set()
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
        if (status.st_dev, status.st_ino) in self._walked:
            return []
        files = list(self._walk(source, path, status))
        # `shinbo analyze *` names the output folder without meaning to.
        if files or may_be_empty or ((status.st_dev, status.st_ino) in self._own and not alone):
            return files
        return [Found(source, path, problem=f"{source}: holds no recordings; check the folder")]

    def _walk(self, source: str, path: str, status: os.stat_result) -> Iterator[Found]:
        self._walked.add((status.st_dev, status.st_ino))
        try:
            names = set(os.listdir(source))
        except OSError as cause:
            problem = f"{source}: cannot be listed ({cause.strerror}); check its permissions"
            yield Found(source, path, Stamp.of(status), problem)
            return
        source, path = os.path.join(source, ""), os.path.join(path, "")
        for name in sorted(names):
            if name.startswith(".") or name in _OTHER_FOLDERS or _is_ours(name, names):
                continue
            if not (self._ignore and self._ignore.match(path + name)):
                yield from self._entry(source + name, path + name, name)

    def _entry(self, source: str, path: str, name: str) -> Iterator[Found]:
        try:
            status = os.stat(path)
        except OSError:
            # A broken link or a forbidden file is worth an error; one just moved away is not.
            if not _OTHER_FILE.search(name) and not _is_gone(path):
                yield Found(source, path)
            return
        if (identity := (status.st_dev, status.st_ino)) in self._own:
            return
        if stat.S_ISREG(status.st_mode) and not _OTHER_FILE.search(name):
            yield Found(source, path, Stamp.of(status))
        elif stat.S_ISDIR(status.st_mode) and identity not in self._walked:
            yield from self._walk(source, path, status)


def _statuses(places: Iterable[Path | int]) -> Iterator[os.stat_result]:
    for place in places:
        with suppress(OSError):
            yield os.stat(place)


def _is_gone(path: str) -> bool:
    try:
        os.lstat(path)
    except OSError as cause:
        return isinstance(cause, FileNotFoundError)
    return False
