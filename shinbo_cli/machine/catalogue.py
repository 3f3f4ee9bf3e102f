"""Bearings by name: the built-in catalogue and the user's own, both in TOML."""

import difflib
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from shinbo_cli.errors import SettingsError
from shinbo_cli.machine.geometry import Geometry
from shinbo_cli.machine.toml_files import read_toml

_BUILT_IN = Path(__file__).with_name("bearings.toml")
_REQUIRED = ("maker", "designation", "elements", "element_diameter", "pitch_diameter")
_KEYS = (*_REQUIRED, "contact_angle_deg", "source")


@dataclass(frozen=True)
class Bearing:
    maker: str
    designation: str
    geometry: Geometry
    source: str

    @property
    def name(self) -> str:
        return f"{self.maker} {self.designation}"

    def answers_to(self, name: str) -> bool:
        """Match the maker, the designation or both. Suffixes may be left off: "6205"."""
        words = _words(self.designation)
        stems = {"".join(words[:n]) for n in range(len(words) + 1)}
        return "".join(_words(name)) in (stems | {"".join(_words(self.maker)) + s for s in stems})


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.casefold())


def _entry(table: dict[str, Any], path: Path) -> Bearing:
    for key in table:
        if key not in _KEYS:
            (near,) = difflib.get_close_matches(key, _KEYS, 1, 0)
            raise SettingsError(f"unknown key {key!r}; did you mean {near!r}?")
    if missing := [key for key in _REQUIRED if key not in table]:
        raise SettingsError(f"add {', '.join(missing)}")
    geometry = Geometry(
        table["elements"],
        table["element_diameter"],
        table["pitch_diameter"],
        table.get("contact_angle_deg", 0.0),
    )
    source = str(table.get("source", path.name))
    return Bearing(str(table["maker"]), str(table["designation"]), geometry, source)


def _read(path: Path) -> list[Bearing]:
    tables = read_toml(path, "--catalogue").get("bearing")
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise SettingsError(f"{path}: holds no bearings; begin each with a [[bearing]] line")
    bearings = []
    for number, table in enumerate(tables, 1):
        try:
            bearings.append(_entry(table, path))
        except SettingsError as cause:
            raise SettingsError(f"{path}: bearing {number}: {cause}") from None
    return bearings


def catalogue(own: str | Path | None = None) -> list[Bearing]:
    """Every known bearing. One of the user's replaces a built-in one of the same name."""
    bearings = _read(_BUILT_IN) + (_read(Path(own)) if own else [])
    return list({bearing.name.casefold(): bearing for bearing in bearings}.values())


def find_bearing(name: str, own: str | Path | None = None) -> Bearing:
    bearings = catalogue(own)
    exact = [bearing for bearing in bearings if _words(bearing.name) == _words(name)]
    found = exact or [bearing for bearing in bearings if _words(name) and bearing.answers_to(name)]
    if len(found) == 1:
        return found[0]
    if found:
        names = ", ".join(repr(bearing.name) for bearing in found)
        raise SettingsError(f"bearing {name!r} could be any of {names}; give the whole name")
    raise SettingsError(
        f"bearing {name!r} is not in the catalogue (`shinbo bearing` lists it): "
        "give --geometry or the fault frequencies, or add it to a file for --catalogue"
    )
