"""The config file: flags written down once, for the whole plant or for one machine."""

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from shinbo_cli.checks import located, unknown_key
from shinbo_cli.errors import SettingsError
from shinbo_cli.machine.description import overlaid
from shinbo_cli.machine.limits import limits_from
from shinbo_cli.machine.patterns import Patterns, Spellings
from shinbo_cli.machine.request import SHAFT_KEYS, Request, request_from
from shinbo_cli.machine.toml_files import read_toml

Values = dict[str, Any]
"""Stated values, by the names that `request_from` takes."""

Keys = Mapping[str, tuple[str, Callable[[Any], Any]]]
"""For each flag without its dashes: the name of its value, and what checks and converts it."""

VERSION = 1
_PLANT_KEYS = ("version", "ignore", "machine")
_MACHINE_KEYS = ("name", "pattern")
_ORIGINS = {"fs_hz": "fs_origin", "unit": "unit_origin", "rpm": "rpm_origin"}
# What people write for a key that is spelt quite otherwise.
_SYNONYMS = {
    "rate": "fs",
    "sample-rate": "fs",
    "sampling-rate": "fs",
    "speed": "rpm",
    "files": "pattern",
    "glob": "pattern",
    "class": "machine-group",
    "exclude": "ignore",
    "blades": "vanes",
    "mains": "line-freq",
    "every": "interval",
}
_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}


def _interval_s(value: object) -> float:
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?(s|min|h|d)", str(value).strip())
    if not match or not float(match[1]):
        raise SettingsError(
            f'{value!r} is not a time between recordings, such as "30s", "10min", "6h" or "7d"'
        )
    return float(match[1]) * _SECONDS[match[2]]


def _as_written(value: object) -> object:
    """For the values that `request_from` checks."""
    return value


_KEYS_WITHOUT_FLAGS: Keys = {
    "shaft": ("shafts", _as_written),
    "vanes": ("vanes", _as_written),
    "poles": ("poles", _as_written),
    "line-freq": ("line_freq", _as_written),
    "limits": ("limits", limits_from),
    "interval": ("interval_s", _interval_s),
}


def _layered(under: Values, over: Values) -> Values:
    """Lay values over others. A method other than mu drops the penalty under it."""
    values = overlaid(under, over)
    if over.get("method", "mu") != "mu" and "penalty" not in over:
        values.pop("penalty", None)
    return values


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
    interval_s: float | None = None
    """The expected time between the machine's recordings."""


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
    warnings: tuple[str, ...] = ()
    """What in the file can have no effect."""
    _spellings: Spellings = field(default_factory=Spellings, repr=False, compare=False)

    @property
    def machines(self) -> tuple[Profile, ...]:
        """The profile of every [[machine]], in the file's order."""
        return tuple(entry.profile for entry in self.entries)

    def profiles(self, path: str, typed: str | None = None) -> list[Profile]:
        """For each channel, the first machine whose pattern matches this file.

        `path` is absolute, and `typed` is the same file as the user named it.
        """
        if not self.entries:
            return [self.default]
        matching = self._matching(self._spellings.of(path, typed))
        if not matching and Path(path).is_symlink():
            matching = self._matching({os.path.realpath(path)})
        # Under --channel, the machine on that channel comes before those on others.
        matching.sort(key=lambda entry: entry.channel != entry.profile.request.read.channel)
        by_channel: dict[object, Profile] = {}
        for entry in matching:
            by_channel.setdefault(entry.profile.request.read.channel, entry.profile)
        return list(by_channel.values()) or [self.default]

    def _matching(self, paths: set[str]) -> list[_Entry]:
        return [entry for entry in self.entries if any(map(entry.patterns.match, paths))]


def _values(table: Values, keys: Keys, own: tuple[str, ...], folder: Path) -> Values:
    values = {}
    for written, value in table.items():
        key = written.replace("_", "-")
        if key in own:
            continue
        if key not in keys:
            raise SettingsError(_unknown_key(written, [*keys, *own]))
        name, convert = keys[key]
        with located(written):
            values[name] = convert(value)
        if isinstance(values[name], Path):
            values[name] = folder / values[name].expanduser()
    return values


def _unknown_key(written: str, known: list[str]) -> str:
    key = written.replace("_", "-").lower()
    if key not in known and key in _MACHINE_KEYS:
        return f"{written!r} describes one machine; put a [[machine]] line above it"
    if key not in known and key in _PLANT_KEYS:
        return f"{written!r} holds for the whole file; move it above the first [[machine]]"
    if key not in known and key.replace("-", "_") in SHAFT_KEYS:
        return f"{written!r} describes a driven shaft; put a [[machine.shaft]] line above it"
    return unknown_key(written, known, _SYNONYMS)


def _patterns(key: str, value: object) -> Patterns:
    patterns: list[Any] = value if isinstance(value, list) else [value]
    if not all(isinstance(pattern, str) and pattern for pattern in patterns):
        raise SettingsError(f'{key} must be text such as "pump/*.wav", or a list of such')
    return Patterns(patterns)


def _profile(
    stated: Values, flags: Values, machine: str | None = None, warning: str | None = None
) -> Profile:
    values = _layered(stated, flags)
    origins = {key: "the config" for name, key in _ORIGINS.items() if name in values.keys() - flags}
    return Profile(
        request_from(values), machine, warning, values, origins, values.get("interval_s")
    )


def _entry(table: Values, stated: Values, flags: Values, *, alone: bool) -> _Entry:
    if not isinstance(name := table.get("name"), str) or not name.strip():
        raise SettingsError('add a name, such as name = "pump 1"')
    if "pattern" not in table and not alone:
        raise SettingsError('add the pattern of its files, such as pattern = "pump/*.wav"')
    patterns = _patterns("pattern", table.get("pattern", "*"))
    return _Entry(patterns, stated.get("channel"), _profile(stated, flags, name))


def _why_idle(entry: _Entry, earlier: Sequence[_Entry], ignore: Patterns | None) -> str | None:
    """Why no file can ever be this machine's, and what mends that."""
    if not entry.patterns.texts:
        return 'its pattern is an empty list; give one such as "pump/*.wav"'
    # In double quotes, TOML reads the \t of "data\tank" as a tab.
    if all(re.search("[\b\t\n\f\r]", text) for text in entry.patterns.texts):
        return "a \\ in its pattern was read as an escape; write / for it, or use single quotes"
    rivals = [other for other in earlier if other.channel == entry.channel]
    takers = Patterns(text for other in rivals for text in other.patterns.texts)
    if rivals and takers.covers(entry.patterns):
        alone = [repr(o.profile.machine) for o in rivals if o.patterns.covers(entry.patterns)]
        taking = f"machine {alone[0]} above it takes" if alone else "the machines above it take"
        return f"{taking} all its files; move it up, or give it its own pattern or channel"
    if ignore and ignore.with_contents().covers(entry.patterns):
        return "`ignore` passes over all its files; narrow that, or mend the pattern"
    return None


def _warnings(document: Values, entries: list[_Entry], ignore: Patterns | None) -> Iterator[str]:
    if not any(value != [] for key, value in document.items() if key != "version"):
        yield "is empty, so no machine is described; add a [[machine]], or check --config"
    for number, entry in enumerate(entries):
        if why := _why_idle(entry, entries[:number], ignore):
            yield f"machine {entry.profile.machine!r} can never apply: {why}"


def _config(document: Values, path: Path, keys: Keys, flags: Values) -> Config:
    if document.get("version", VERSION) != VERSION:
        raise SettingsError(f"this shinbo reads version {VERSION}; upgrade it, or mend `version`")
    tables = document.get("machine", [])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise SettingsError("begin each machine with a [[machine]] line, in double brackets")
    if tables and "shaft" in document:
        raise SettingsError("a shaft belongs to one machine; write [[machine.shaft]] under it")
    defaults = _values(document, keys, _PLANT_KEYS, path.parent)
    unmatched = f"no machine's pattern in {path} matches it, so only the top-level keys apply"
    default = _profile(defaults, flags, warning=unmatched if tables else None)
    entries = []
    for number, table in enumerate(tables, 1):
        with located(f"machine {table.get('name', number)!r}"):
            stated = _layered(defaults, _values(table, keys, _MACHINE_KEYS, path.parent))
            entries.append(_entry(table, stated, flags, alone=len(tables) == 1))
    ignore = _patterns("ignore", document["ignore"]) if "ignore" in document else None
    warnings = tuple(f"{path}: {warning}" for warning in _warnings(document, entries, ignore))
    return Config(default, tuple(entries), ignore, warnings)


def load_config(path: Path | None, keys: Keys, flags: Values) -> Config:
    """Read and check the whole file, with the flags that were given laid over it."""
    if path is None:
        return Config(_profile({}, flags))
    document = read_toml(path, "--config")
    with located(path):
        return _config(document, path, {**keys, **_KEYS_WITHOUT_FLAGS}, flags)
