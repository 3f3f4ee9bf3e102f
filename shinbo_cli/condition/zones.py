"""The vibration severity zones of ISO 20816-3."""

from bisect import bisect_left

from shinbo_cli.machine.description import Machine

Boundaries = tuple[float, float, float]
"""A/B, B/C and C/D, in mm/s RMS."""

_BOUNDARIES_MM_S: dict[tuple[int | None, str | None], Boundaries] = {
    (1, "rigid"): (2.3, 4.5, 7.1),
    (1, "flexible"): (3.5, 7.1, 11.0),
    (2, "rigid"): (1.4, 2.8, 4.5),
    (2, "flexible"): (2.3, 4.5, 7.1),
}
# Below this speed the standard measures from 2 Hz, and the shaft's own line falls under our band.
_LOWEST_RPM = 600
_SPEED_DOUBT = 0.01  # so that a machine at that speed keeps its zone from reading to reading
_FEWEST_TURNS = 2  # or the shaft's own line is cut off with the drift


def boundaries_mm_s(machine: Machine) -> Boundaries | None:
    """None unless the machine's group and support are both known."""
    return _BOUNDARIES_MM_S.get((machine.machine_group, machine.support))


def possible_boundaries_mm_s(machine: Machine) -> list[Boundaries]:
    """Those of every class that the description allows, the strictest first."""
    return sorted(
        boundaries
        for (group, support), boundaries in _BOUNDARIES_MM_S.items()
        if machine.machine_group in (None, group) and machine.support in (None, support)
    )


def least_zone(velocity_rms_mm_s: float, machine: Machine) -> str:
    """The zone in the most tolerant class that the machine may be of."""
    return "ABCD"[bisect_left(possible_boundaries_mm_s(machine)[-1], velocity_rms_mm_s)]


def iso_zone(
    velocity_rms_mm_s: float | None, machine: Machine, rpm: float | None, duration_s: float = 1.0
) -> tuple[str | None, str | None]:
    """Return the zone, A to D, or else why a zone that was asked for cannot be given."""
    if machine.machine_group is None and machine.support is None:
        return None, None
    if boundaries_mm_s(machine) is None:
        obstacle = "it needs both --machine-group and --support"
    elif velocity_rms_mm_s is None:
        obstacle = (
            "it needs a known unit (--unit g, m/s2 or mm/s), a rate of 2 kHz or more and at least "
            "0.1 s of signal"
        )
    elif rpm is not None and rpm < (1 - _SPEED_DOUBT) * _LOWEST_RPM:
        obstacle = f"below {_LOWEST_RPM} rpm it is measured from 2 Hz, not 10"
    elif duration_s * max(rpm or 0, _LOWEST_RPM) / 60 < _FEWEST_TURNS:
        obstacle = f"it needs 0.2 s of signal, or a known speed and {_FEWEST_TURNS} turns"
    else:
        return least_zone(velocity_rms_mm_s, machine), None
    return None, f"no ISO 20816-3 zone: {obstacle}"
