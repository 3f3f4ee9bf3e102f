"""What the user knows of the machine: its speed, its bearing and its class."""

from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from shinbo_cli.checks import require_positive
from shinbo_cli.errors import SettingsError
from shinbo_cli.machine.geometry import Geometry

# The part that each frequency belongs to, and its impacts in one period. A damaged ball meets
# both races in each spin. "given" is a fault frequency whose part the user did not name.
STRIKES = {
    "bpfo": ("outer", 1),
    "bpfi": ("inner", 1),
    "bsf": ("ball", 2),
    "ftf": ("cage", 1),
    "fault_freq": ("given", 1),
}
MACHINE_GROUPS = (1, 2)
SUPPORTS = ("rigid", "flexible")

Frequency = float | str
"""Hz as a number or as text ("107.4", "107.4Hz"), or an order of the shaft rate ("3.585x")."""


def _parse(name: str, frequency: Frequency) -> tuple[float, bool]:
    """Return the number, and whether it is an order."""
    flag = "--" + name.replace("_", "-")
    text = str(frequency).strip().lower()
    is_order = text.endswith(("x", "×"))
    try:
        number = float(text[:-1] if is_order else text.removesuffix("hz"))
    except ValueError:
        raise SettingsError(
            f"{flag} {frequency!r} is neither Hz, such as 107.4, nor an order, such as 3.585x"
        ) from None
    require_positive(flag, number)
    return number, is_order


@dataclass(frozen=True, kw_only=True)
class Machine:
    """Every field is optional. A frequency given directly wins over the geometry's."""

    rpm: float | None = None
    rpm_range: tuple[float, float] | None = None
    bearing: str | None = None
    """The catalogue name that the geometry came from."""
    geometry: Geometry | None = None
    bpfo: Frequency | None = None
    bpfi: Frequency | None = None
    bsf: Frequency | None = None
    ftf: Frequency | None = None
    fault_freq: Frequency | None = None
    machine_group: int | None = None
    support: str | None = None

    def __post_init__(self) -> None:
        if self.rpm is not None:
            require_positive("--rpm", self.rpm)
        self._given()
        if self.machine_group not in (None, *MACHINE_GROUPS):
            raise SettingsError("--machine-group must be 1 (above 300 kW) or 2 (15 to 300 kW)")
        if self.support not in (None, *SUPPORTS):
            raise SettingsError("--support must be rigid or flexible")

    def _given(self) -> dict[str, tuple[float, bool]]:
        orders = self.geometry.orders() if self.geometry else {}
        direct = {name: getattr(self, name) for name in STRIKES}
        return {name: (order, True) for name, order in orders.items()} | {
            name: _parse(name, value) for name, value in direct.items() if value is not None
        }

    def frequencies_hz(self, rpm: float | None) -> dict[str, float]:
        """The known ones of bpfo, bpfi, bsf, ftf and fault_freq at this speed."""
        frequencies = {}
        for name, (number, is_order) in self._given().items():
            if not is_order:
                frequencies[name] = number
            elif rpm is None:
                raise SettingsError(
                    "a bearing, a geometry or an order needs the shaft speed: give --rpm"
                )
            else:
                frequencies[name] = number * rpm / 60
        return frequencies

    def to_stored(self) -> dict[str, Any]:
        """As plain JSON, for a saved result."""
        return asdict(self)

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> "Machine":
        """From a saved result of any format."""
        geometry = stored["geometry"] and Geometry(**stored["geometry"])
        return cls(**dict(stored, geometry=geometry))

    def overridden_by(self, other: "Machine") -> "Machine":
        """This machine with whatever the other states. A new geometry drops the old frequencies."""
        stated = {f.name: getattr(other, f.name) for f in fields(other)}
        stated = {name: value for name, value in stated.items() if value is not None}
        dropped = dict.fromkeys(("bearing", *STRIKES)) if other.geometry else {}
        return replace(self, **(dropped | stated))


def strike_rates_hz(frequencies_hz: dict[str, float]) -> dict[str, float]:
    """Turn bpfo, bpfi, bsf and ftf into the impact rate of each part."""
    return {STRIKES[name][0]: STRIKES[name][1] * hz for name, hz in frequencies_hz.items()}
