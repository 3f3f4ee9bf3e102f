"""The shell patterns by which a config names files."""

# pathlib would take several times as long over a folder of ten thousand files.
# ruff: noqa: PTH100, PTH111, PTH118

import fnmatch
import os
import re
from collections.abc import Iterable

_ANY_FOLDERS = "**"
_UNKNOWN = "\0"  # a character that only a wildcard matches


def _parts(path: str) -> list[str]:
    """The names in a path, with either kind of slash between them."""
    return [part for part in re.split(r"[/\\]+", path) if part != "."]


class Patterns:
    """Shell patterns for the end of a path, in any case. `**` stands for any number of folders."""

    def __init__(self, patterns: Iterable[str]) -> None:
        self.texts = tuple(patterns)
        self._parts = [_parts(_spelt_out(text)) for text in self.texts]
        self._compiled = [
            [
                None if part == _ANY_FOLDERS else re.compile(fnmatch.translate(part), re.IGNORECASE)
                for part in parts
            ]
            for parts in self._parts
        ]

    def match(self, path: str) -> bool:
        parts = _parts(path)
        return any(_ends_with(parts, pattern) for pattern in self._compiled)

    def covers(self, other: "Patterns") -> bool:
        """Whether these match every path that the other's do. In doubt, they do not."""
        # `[!a]` would match the examples' unknown character, which may stand for an a.
        plain = Patterns(text for text in self.texts if "[!" not in text)
        return all(
            parts in self._parts or all(map(plain.match, _examples(parts)))
            for parts in other._parts
        )

    def with_contents(self) -> "Patterns":
        """These patterns, and all that the folders which they match hold."""
        return Patterns((*self.texts, *(text + "/" for text in self.texts)))


def _spelt_out(pattern: str) -> str:
    """With the home folder for a leading `~/`, and all that a folder holds for a closing slash."""
    if pattern.startswith(("~/", "~\\")):
        pattern = os.path.expanduser("~") + pattern[1:]
    return pattern + _ANY_FOLDERS if pattern.endswith(("/", "\\")) else pattern


def _examples(parts: list[str]) -> list[str]:
    """The shortest path that a pattern matches and a long one, with nothing known in the gaps."""
    paths = []
    for length in (0, 50):
        names = []
        for part in parts:
            name = re.sub(r"\?|\[.+?\]", _UNKNOWN, part).replace("*", _UNKNOWN * length)
            names += [_UNKNOWN] * length if part == _ANY_FOLDERS else [name or _UNKNOWN]
        paths.append("/".join(names))
    return paths


def _ends_with(parts: list[str], pattern: list[re.Pattern[str] | None]) -> bool:
    if not pattern:
        return True
    if pattern[-1] is None:
        return any(_ends_with(parts[:n], pattern[:-1]) for n in range(len(parts), -1, -1))
    return bool(parts and pattern[-1].match(parts[-1])) and _ends_with(parts[:-1], pattern[:-1])


class Spellings:
    """The ways to write one file's path: as typed, and with the links in it followed."""

    def __init__(self) -> None:
        self._real_folders: dict[str, str] = {}
        # A shell remembers the links by which it came to the working folder.
        self._shell_folder = os.environ.get("PWD", "")

    def _real(self, path: str) -> str:
        folder, name = os.path.split(path)
        if folder not in self._real_folders:
            self._real_folders[folder] = os.path.realpath(folder)
        return os.path.join(self._real_folders[folder], name)

    def of(self, path: str, typed: str | None) -> set[str]:
        if not os.path.isabs(path):  # noqa: PTH117
            return {path}
        spellings = {path, real := self._real(path)}
        if typed:
            starts = ("", self._shell_folder)
            full = {os.path.abspath(os.path.join(start, typed)) for start in starts}
            # A saved result's source was typed in a working folder that may not be this one.
            spellings |= {typed, *(one for one in full if self._real(one) == real)}
        return spellings
