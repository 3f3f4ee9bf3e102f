"""The vibration severity zones of ISO 20816-3."""

from bisect import bisect_left

from shinbo_cli.machine.description import Machine

# The A/B, B/C and C/D boundaries in mm/s RMS, by machine group and support.
_BOUNDARIES_MM_S = {
    (1, "rigid"): (2.3, 4.5, 7.1),
    (1, "flexible"): (3.5, 7.1, 11.0),
    (2, "rigid"): (1.4, 2.8, 4.5),
    (2, "flexible"): (2.3, 4.5, 7.1),
}
# Below this speed the standard measures from 2 Hz, and the shaft's own line falls under our band.
_LOWEST_RPM = 600


def iso_zone(
    velocity_rms_mm_s: float | None, machine: Machine, rpm: float | None
) -> tuple[str | None, str | None]:
    """Return the zone, A to D, or else why a zone that was asked for cannot be given."""
    if machine.machine_group is None and machine.support is None:
        return None, None
    if machine.machine_group is None or machine.support is None:
        return None, "no ISO 20816-3 zone: it needs both --machine-group and --support"
    if velocity_rms_mm_s is None:
        return None, (
            "no ISO 20816-3 zone: it needs a known unit (--unit g, m/s2 or mm/s), "
            "a rate of 2 kHz or more and at least 0.2 s of signal"
        )
    if rpm is not None and rpm < _LOWEST_RPM:
        return (
            None,
            f"no ISO 20816-3 zone: below {_LOWEST_RPM} rpm it is measured from 2 Hz, not 10",
        )
    boundaries = _BOUNDARIES_MM_S[machine.machine_group, machine.support]
    return "ABCD"[bisect_left(boundaries, velocity_rms_mm_s)], None
