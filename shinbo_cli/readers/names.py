"""What the names of columns and variables say: their words, their unit, their quantity."""

import re
from functools import lru_cache

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+")
_BRACKETED = re.compile(r"\[([^\[\]]+)\]\s*$")
_PARENTHESISED = re.compile(r"\(([^()]+)\)\s*$")
_TRAILING = re.compile(r"(?:\sin\s|[_\s,/])\s*(m?m/s\S*|[^_\s,/]+)\s*$")

SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "μsec", "micros", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nanos", "nanosecond", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
}
HERTZ = {
    **dict.fromkeys(("hz", "hertz", "1/s", "s/s", "sa/s", "sps", "samples/s", "samples/sec"), 1.0),
    **dict.fromkeys(("khz", "ks/s", "ksa/s", "ksps"), 1e3),
    **dict.fromkeys(("mhz", "ms/s", "msa/s", "msps"), 1e6),
}
RPM = dict.fromkeys(("rpm", "1/min", "r/min", "u/min", "rev/min", "min-1", "obr/min"), 1.0)

_ACCELERATION_UNIT = re.compile(r"m?g|g's|gs|(m|mm|cm|in|ft)/s(ec)?(\^?2|²|/s|\*\*2)|m ?s\^?-2")
_VELOCITY_UNIT = re.compile(r"(m|mm|um|μm|in)/s(ec)?|ips")
_OTHER_UNIT = re.compile(r"k?n|newtons?|n[·. ]?m|[km]?pa|bar|psi|°[cf]?|deg ?[cf]?|k?w|amps?|%|db")
_NEUTRAL_UNIT = re.compile(r"m?v|volts?|counts?|lsb|mm|um|μm|mils?")

VIBRATION_WORDS = re.compile(r"a[xyz]|g[xyz]|acc[xyz]?|acc?el.*|vib.*|beschl.*|schwing.*")
OTHER_WORDS = re.compile(
    r"temp|temperatur.*|current|force|torque|load|pressure|humidity|power|mic|microphone|sound"
    r"|acoustic|audio|gyro?[xyz]?|gyroscope|magnet.*|label|class|target|status|flag|trigger|battery"
)
SPECTRUM_WORDS = re.compile(r"fft|psd|spectrum|spectra")
SPEED_WORDS = re.compile(r"rpm|speed|drehzahl")
TACHO_WORDS = re.compile(r"tach|tacho.*|keyphasor|encoder")
TIME_WORDS = re.compile(
    r"t|ts|tt|times?|timestamps?|datetime|date|clock|elapsed|epoch|seconds?|secs?|millis|micros"
    r"|ms|us|zeit.*|temps|tiempo|tempo|czas|tid|tijd|čas|время|时间|時間"
)
COUNTER_WORDS = re.compile(r"i|n|nr|no|id|idx|index|count|counter|samples?|seq|sequence|row|scan")
FREQUENCY_WORDS = re.compile(r"f|hz|freq.*|fr[ée]quence|frecuencia|częstotliwość|orders?|频率")


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """Split at case changes, digits and punctuation: "sampleRateHz" → sample, rate, hz."""
    spelt = re.sub(r"(?<![A-Za-z])[kM]Hz|(?<=[a-z])KHz", lambda m: f" {m[0].lower()}", name)
    return tuple(word.casefold() for word in _WORD.findall(spelt))


def mentions(name: str, pattern: re.Pattern[str]) -> bool:
    return any(pattern.fullmatch(word) for word in words(name))


def folded(unit: str | None) -> str:
    """A unit as the tables here spell it."""
    return (unit or "").strip().casefold()


def is_acceleration(unit: str | None) -> bool:
    return bool(_ACCELERATION_UNIT.fullmatch(folded(unit)))


def is_velocity(unit: str | None) -> bool:
    return bool(_VELOCITY_UNIT.fullmatch(folded(unit)))


def is_other_quantity(unit: str | None) -> bool:
    return bool(_OTHER_UNIT.fullmatch(folded(unit)))


def is_unit(text: str) -> bool:
    unit = folded(text)
    return (
        any(unit in table for table in (SECONDS, HERTZ, RPM))
        or any(test(unit) for test in (is_acceleration, is_velocity, is_other_quantity))
        or bool(_NEUTRAL_UNIT.fullmatch(unit))
    )


def split_unit(name: str) -> tuple[str, str | None]:
    """Part "acc [g]", "acc (g)", "acc_g" or "acc in g" into the name proper and the unit."""
    if (found := _BRACKETED.search(name)) and re.search(r"[^\d\s,:]", found[1]):
        return name[: found.start()].strip(), found[1].strip()
    if (found := _PARENTHESISED.search(name)) and is_unit(found[1]):
        return name[: found.start()].strip(), found[1].strip()
    if (found := _TRAILING.search(name)) and is_unit(unit := found[1]):
        # These are more often tags, as in "sensor_H", "point G" or "acc_min".
        tag = (len(unit) == 1 and unit not in ("g", "s")) or unit in ("gs", "min")
        if not tag:
            return name[: found.start()].strip(), unit
    return name, None
