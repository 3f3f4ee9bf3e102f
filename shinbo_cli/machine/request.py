"""Everything that decides a result, gathered from flags, a config file or keyword arguments."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from shinbo_cli.errors import SettingsError
from shinbo_cli.machine.catalogue import find_bearing
from shinbo_cli.machine.description import Machine
from shinbo_cli.machine.geometry import Geometry
from shinbo_cli.measure.settings import DEFAULT_HARMONICS, Settings, require_harmonics
from shinbo_cli.readers.options import ReadOptions

OPTION_NAMES = frozenset(
    [
        "catalogue",
        "harmonics",
        *(f.name for kind in (ReadOptions, Settings, Machine) for f in fields(kind)),
    ]
)


@dataclass(frozen=True)
class Request:
    read: ReadOptions = field(default_factory=ReadOptions)
    settings: Settings = field(default_factory=Settings)
    machine: Machine = field(default_factory=Machine)
    harmonics: int = DEFAULT_HARMONICS

    def __post_init__(self) -> None:
        require_harmonics(self.harmonics)


def _stated(kind: type, values: Mapping[str, Any]) -> dict[str, Any]:
    return {f.name: values[f.name] for f in fields(kind) if values.get(f.name) is not None}


def machine_from(values: Mapping[str, Any]) -> Machine:
    """Build a Machine from values named as its fields, looking a bearing up by its name."""
    stated = _stated(Machine, values)
    if "bearing" in stated and "geometry" in stated:
        raise SettingsError("give --bearing or --geometry, not both")
    if "bearing" in stated:
        bearing = find_bearing(str(stated["bearing"]), values.get("catalogue"))
        stated |= {"bearing": bearing.name, "geometry": bearing.geometry}
    elif isinstance(geometry := stated.get("geometry"), list | tuple):
        stated["geometry"] = Geometry.parse(",".join(map(str, geometry)))
    elif geometry is not None:
        stated["geometry"] = Geometry.parse(str(geometry))
    return Machine(**stated)


def request_from(values: Mapping[str, Any]) -> Request:
    """Build a Request from one flat mapping, in which None or absence means the default."""
    harmonics = values.get("harmonics")
    return Request(
        ReadOptions(**_stated(ReadOptions, values)),
        Settings(**_stated(Settings, values)),
        machine_from(values),
        DEFAULT_HARMONICS if harmonics is None else harmonics,
    )
