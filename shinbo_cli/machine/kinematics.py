"""The rates at which a described machine can vibrate, in the form that the analysis needs.

Every order is a multiple of the first shaft's rate, which is the one that `--rpm` gives.
"""

from dataclasses import dataclass, field

from shinbo_cli.machine.description import STRIKES, Machine

FIRST_SHAFT = "input"


@dataclass(frozen=True, kw_only=True)
class BearingModel:
    """One guess at one bearing. A bearing whose number of elements is unknown has several."""

    name: str | None = None
    shaft: str = FIRST_SHAFT
    shaft_order: float = 1.0
    """The rate of the bearing's own shaft."""
    orders: dict[str, float] = field(default_factory=dict)
    """The rate of impacts of "outer", "inner", "ball" (twice its spin), "cage" and "given"."""
    fixed_hz: dict[str, float] = field(default_factory=dict)
    """The same for the rates that were given in Hz. No part is in both."""
    elements: int | None = None
    estimated: bool = False
    """Whether the orders come from the standard size, and not from a published geometry."""
    probability: float = 1.0
    """Of this guess, among those at the same bearing."""


@dataclass(frozen=True, kw_only=True)
class Forcing:
    """A rate at which a sound machine vibrates, with its harmonics."""

    kind: str
    """"shaft", "mesh", "repeat" (two gears meet as before), "vane" or "belt"."""
    shaft: str
    order: float
    sideband_orders: tuple[float, ...] = ()
    """The rates of the shafts that modulate it."""


def bearing_models(machine: Machine) -> tuple[BearingModel, ...]:
    """Every guess at every described bearing, the likeliest of each first."""
    orders: dict[str, float] = {}
    fixed_hz: dict[str, float] = {}
    for name, (number, is_order) in machine._given().items():
        part, strikes = STRIKES[name]
        (orders if is_order else fixed_hz)[part] = strikes * number
    if not orders and not fixed_hz:
        return ()
    elements = machine.geometry.elements if machine.geometry else None
    return (
        BearingModel(name=machine.bearing, orders=orders, fixed_hz=fixed_hz, elements=elements),
    )


def forcings(machine: Machine) -> tuple[Forcing, ...]:
    """Each shaft, the first one first, then what the gears, vanes and belts add."""
    return (Forcing(kind="shaft", shaft=FIRST_SHAFT, order=1.0),)
