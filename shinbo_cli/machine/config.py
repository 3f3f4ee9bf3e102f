"""The config file: flags written down once, for the whole plant or for one machine."""

import difflib
import fnmatch
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from shinbo_cli.errors import SettingsError
from shinbo_cli.machine.description import STRIKES
from shinbo_cli.machine.request import Request, request_from
from shinbo_cli.machine.toml_files import read_toml

Values = dict[str, Any]
"""Stated values, by the names that `request_from` takes."""

Keys = Mapping[str, tuple[str, Callable[[Any], Any]]]
"""For each flag without its dashes: the name of its value, and what checks and converts it."""

VERSION = 1
_PLANT_KEYS = ("version", "ignore", "machine")
_MACHINE_KEYS = ("name", "pattern")
_ORIGINS = {"fs_hz": "fs_origin", "unit": "unit_origin", "rpm": "rpm_origin"}
# What people write for a flag that is spelt quite otherwise.
_MEANT = {
    "rate": "fs",
    "sample-rate": "fs",
    "sampling-rate": "fs",
    "speed": "rpm",
    "files": "pattern",
    "glob": "pattern",
    "class": "machine-group",
    "exclude": "ignore",
}


def layered(under: Values, over: Values) -> Values:
    """Lay values over others. A bearing drops the frequencies under it; a method, the penalty."""
    dropped: list[str] = []
    if "bearing" in over or "geometry" in over:
        dropped += ["bearing", "geometry", *STRIKES]
    if over.get("method", "mu") != "mu":
        dropped.append("penalty")
    return {name: value for name, value in under.items() if name not in dropped} | over


class Patterns:
    """Shell patterns for the end of a path, in any case. `**` stands for any number of folders."""

    def __init__(self, patterns: Iterable[str]) -> None:
        self._patterns = [
            [
                None if part == "**" else re.compile(fnmatch.translate(part), re.IGNORECASE)
                for part in re.sub("/$", "/**", pattern).removeprefix("./").split("/")
            ]
            for pattern in patterns
        ]

    def match(self, path: str) -> bool:
        parts = path.replace(os.sep, "/").split("/")
        return any(_ends_with(parts, pattern) for pattern in self._patterns)


def _ends_with(parts: list[str], pattern: list[re.Pattern[str] | None]) -> bool:
    if not pattern:
        return True
    if pattern[-1] is None:
        return any(_ends_with(parts[:n], pattern[:-1]) for n in range(len(parts), 0, -1))
    return bool(parts and pattern[-1].match(parts[-1])) and _ends_with(parts[:-1], pattern[:-1])


@dataclass(frozen=True, eq=False)
class Profile:
    """How to treat a file: one machine's entry, or the plant's defaults, under the flags."""

    request: Request
    machine: str | None = None
    warning: str | None = None
    stated: Values = field(default_factory=dict)
    """What the request was made from; the rest of it is defaults."""
    origins: dict[str, str] = field(default_factory=dict)
    """Those of fs_origin, unit_origin and rpm_origin that are the config and not a flag."""


@dataclass(frozen=True)
class _Entry:
    patterns: Patterns
    channel: object
    """As the config states it, whatever --channel says."""
    profile: Profile


@dataclass(frozen=True)
class Config:
    default: Profile
    entries: tuple[_Entry, ...] = ()
    ignore: Patterns | None = None

    def profiles(self, path: str) -> list[Profile]:
        """For each channel, the first machine whose pattern matches this absolute path."""
        matching = [entry for entry in self.entries if entry.patterns.match(path)]
        # Under --channel, the machine on that channel comes before those on others.
        matching.sort(key=lambda entry: entry.channel != entry.profile.request.read.channel)
        by_channel: dict[object, Profile] = {}
        for entry in matching:
            by_channel.setdefault(entry.profile.request.read.channel, entry.profile)
        return list(by_channel.values()) or [self.default]


def _values(table: Values, keys: Keys, own: tuple[str, ...], folder: Path) -> Values:
    values = {}
    for written, value in table.items():
        key = written.replace("_", "-")
        if key in own:
            continue
        if key not in keys:
            raise SettingsError(_unknown_key(written, [*keys, *own]))
        name, convert = keys[key]
        try:
            values[name] = convert(value)
        except SettingsError as cause:
            raise SettingsError(f"{written}: {cause}") from None
        if isinstance(values[name], Path):
            values[name] = folder / values[name].expanduser()
    return values


def _unknown_key(written: str, known: list[str]) -> str:
    key = written.replace("_", "-").lower()
    if key not in known and key in _MACHINE_KEYS:
        return f"{written!r} describes one machine; put a [[machine]] line above it"
    if key not in known and key in _PLANT_KEYS:
        return f"{written!r} holds for the whole file; move it above the first [[machine]]"
    if near := difflib.get_close_matches(key, [*known, *_MEANT], 1):
        return f"unknown key {written!r}; did you mean {_MEANT.get(near[0], near[0])!r}?"
    return f"unknown key {written!r}; the keys here are {', '.join(sorted(known))}"


def _patterns(key: str, value: object) -> Patterns:
    patterns: list[Any] = value if isinstance(value, list) else [value]
    if not all(isinstance(pattern, str) and pattern for pattern in patterns):
        raise SettingsError(f'{key} must be text such as "pump/*.wav", or a list of such')
    return Patterns(patterns)


def _profile(
    stated: Values, flags: Values, machine: str | None = None, warning: str | None = None
) -> Profile:
    origins = {key: "the config" for name, key in _ORIGINS.items() if name in stated.keys() - flags}
    values = layered(stated, flags)
    return Profile(request_from(values), machine, warning, values, origins)


def _entry(table: Values, stated: Values, flags: Values, *, alone: bool) -> _Entry:
    if not isinstance(name := table.get("name"), str) or not name.strip():
        raise SettingsError('add a name, such as name = "pump 1"')
    if "pattern" not in table and not alone:
        raise SettingsError('add the pattern of its files, such as pattern = "pump/*.wav"')
    patterns = _patterns("pattern", table.get("pattern", "*"))
    return _Entry(patterns, stated.get("channel"), _profile(stated, flags, name))


def _config(document: Values, path: Path, keys: Keys, flags: Values) -> Config:
    if document.get("version", VERSION) != VERSION:
        raise SettingsError(f"this shinbo reads version {VERSION}; upgrade it, or mend `version`")
    defaults = _values(document, keys, _PLANT_KEYS, path.parent)
    tables = document.get("machine", [])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise SettingsError("begin each machine with a [[machine]] line, in double brackets")
    entries = []
    for number, table in enumerate(tables, 1):
        try:
            stated = layered(defaults, _values(table, keys, _MACHINE_KEYS, path.parent))
            entries.append(_entry(table, stated, flags, alone=len(tables) == 1))
        except SettingsError as cause:
            raise SettingsError(f"machine {table.get('name', number)!r}: {cause}") from None
    unmatched = f"no machine's pattern in {path} matches it, so only the top-level keys apply"
    return Config(
        _profile(defaults, flags, warning=unmatched if entries else None),
        tuple(entries),
        _patterns("ignore", document["ignore"]) if "ignore" in document else None,
    )


def load_config(path: Path | None, keys: Keys, flags: Values) -> Config:
    """Read and check the whole file, with the flags that were given laid over it."""
    if path is None:
        return Config(_profile({}, flags))
    document = read_toml(path, "--config")
    try:
        return _config(document, path, keys, flags)
    except SettingsError as cause:
        raise SettingsError(f"{path}: {cause}") from None
