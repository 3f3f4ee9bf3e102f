"""Recognising units, however they are spelt. Nothing else in the package reads a unit's text."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

STANDARD_GRAVITY_M_S2 = 9.80665

# The keys of these tables are as `folded` spells them.
SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "μsec", "micros", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nanos", "nanosecond", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
}
"""The seconds in each unit of time."""
HERTZ = {
    **dict.fromkeys(("hz", "hertz", "1/s", "s/s", "sa/s", "sps", "samples/s", "samples/sec"), 1.0),
    **dict.fromkeys(("khz", "ks/s", "ksa/s", "ksps"), 1e3),
    **dict.fromkeys(("mhz", "ms/s", "msa/s", "msps"), 1e6),
}
"""The hertz in each unit of frequency or sample rate."""
RPM = dict.fromkeys(("rpm", "1/min", "r/min", "u/min", "rev/min", "min-1", "obr/min"), 1.0)
"""The spellings of revolutions per minute."""
SHAFT_SPEED = {**RPM, **dict.fromkeys(("hz", "rps", "rev/s", "1/s"), 60.0), "rad/s": 30 / math.pi}
"""The rpm in each unit that a shaft's speed may have."""

_OTHER_QUANTITY = re.compile(
    r"k?n|newtons?|n[·. ]?m|[km]?pa|bar|psi|°[cf]?|deg ?[cf]?|k?w|amps?|%|db|(°|deg)/s|dps"
)
# What a sensor of any kind may give before it is calibrated, and lengths.
_NEUTRAL = re.compile(r"m?v|volts?|counts?|lsb|mm|um|μm|mils?")


class Motion(NamedTuple):
    """A unit of acceleration or velocity."""

    size: float
    """In mm/s² or mm/s."""
    integrations: int
    """To reach velocity: 1 for an acceleration, 0 for a velocity."""


G_MM_S2 = 1000 * STANDARD_GRAVITY_M_S2
_LENGTHS_MM = {"m": 1e3, "cm": 10.0, "mm": 1.0, "um": 1e-3, "in": 25.4, "ft": 304.8}
_MOTIONS = {
    "g": Motion(G_MM_S2, 1),
    "gs": Motion(G_MM_S2, 1),
    "mg": Motion(G_MM_S2 / 1000, 1),
    "ips": Motion(25.4, 0),
    **{f"{name}/s2": Motion(size, 1) for name, size in _LENGTHS_MM.items()},
    **{f"{name}/s": Motion(size, 0) for name, size in _LENGTHS_MM.items()},
}


def folded(unit: str | None) -> str:
    """A unit in lower case, with the micro sign as the Greek letter."""
    return (unit or "").strip().casefold()


@lru_cache(maxsize=1024)
def parse_unit(unit: str | None) -> Motion | None:
    """Look up a unit of acceleration or velocity, such as "m/s²", "m s^-2", "g's" or "in/sec"."""
    text = re.sub(r"[\s^*·.'()\[\]]", "", folded(unit))
    text = text.replace("²", "2").replace("μ", "u").replace("sec", "s").replace("/s/s", "/s2")
    text = re.sub(r"(?<=\w)s[-⁻]2$", "/s2", text)
    return _MOTIONS.get(re.sub(r"(?<=\w)s(-1|⁻¹)$", "/s", text))


def length_unit(length_m: float) -> str | None:
    """The name of the unit that is this long."""
    named = (n for n, mm in _LENGTHS_MM.items() if math.isclose(mm, 1000 * length_m, rel_tol=1e-3))
    return next(named, None)


def is_acceleration(unit: str | None) -> bool:
    motion = parse_unit(unit)
    return motion is not None and motion.integrations == 1


def is_velocity(unit: str | None) -> bool:
    motion = parse_unit(unit)
    return motion is not None and motion.integrations == 0


def is_other_quantity(unit: str | None) -> bool:
    """Whether the unit is of something that is surely no vibration, such as force or heat."""
    return bool(_OTHER_QUANTITY.fullmatch(folded(unit)))


def is_unit(text: str) -> bool:
    """Whether the text is any unit that a recording's channel may have."""
    unit = folded(text)
    return (
        any(unit in table for table in (SECONDS, HERTZ, SHAFT_SPEED))
        or parse_unit(unit) is not None
        or bool(_OTHER_QUANTITY.fullmatch(unit) or _NEUTRAL.fullmatch(unit))
    )
