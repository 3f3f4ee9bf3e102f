"""What a recording is too short or too slowly sampled to show."""

import math
from dataclasses import dataclass

from shinbo_cli.diagnosis.comb import FEWEST_PERIODS
from shinbo_cli.diagnosis.search import Target
from shinbo_cli.diagnosis.verdict import PART_NAMES

# A strong fault shows in fewer, but finding nothing in fewer would clear no bearing.
_IMPACTS_TO_CLEAR = 20
# With no fault rate given: few bearings strike less than three times a turn, or below 50 Hz
# at the speed of a common motor.
_LOWEST_ORDER, _LOWEST_RATE_HZ = 3.0, 50.0
# Housings ring at a kilohertz and more; below the first rate nothing of it is left.
_LEAST_FS_HZ, _ADVISED_FS_HZ = 2000.0, 10_000.0


@dataclass(frozen=True)
class Coverage:
    obstacle: tuple[str, str] | None
    """Why finding nothing would mean nothing, and what to do."""
    warnings: tuple[str, ...]


def _rounded_up(seconds: float) -> str:
    step = 10.0 ** (math.floor(math.log10(seconds)) - 1)
    return f"{math.ceil(seconds / step) * step:g} s"


def coverage(target: Target, duration_s: float, fs_hz: float, top_hz: float) -> Coverage:
    """`top_hz` is the highest frequency of any envelope spectrum."""
    obstacles, warnings = [], []
    rates_hz = target.fast_rates_hz or target.rates_hz
    blind_hz = _LOWEST_ORDER * target.shaft_hz if target.shaft_hz else _LOWEST_RATE_HZ
    slowest_hz = min(rates_hz.values(), default=blind_hz)
    if duration_s * slowest_hz < _IMPACTS_TO_CLEAR:
        needed = _rounded_up(_IMPACTS_TO_CLEAR / slowest_hz)
        short = f"{duration_s:.3g} s is too short for impacts at {slowest_hz:.3g} Hz"
        obstacles.append(
            (f"A recording of {short}.", f"Check the speed, and record at least {needed}.")
        )
        warnings.append(f"{short}; record at least {needed}")
    elif (cage_hz := target.rates_hz.get("cage")) and duration_s * cage_hz < FEWEST_PERIODS:
        warnings.append(
            f"{duration_s:.3g} s is too short to check the cage at {cage_hz:.3g} Hz; "
            f"record at least {_rounded_up(_IMPACTS_TO_CLEAR / cage_hz)}"
        )
    for part, rate_hz in target.rates_hz.items():
        if part in ("outer", "inner", "ball") and rate_hz < (target.shaft_hz or 0):
            warnings.append(
                f"the {PART_NAMES[part]}'s rate of {rate_hz:.4g} Hz is below the shaft's; "
                "for an order, end the number with x"
            )
        if 2 * rate_hz > top_hz:
            fast = (
                f"the {PART_NAMES[part]} ({rate_hz:.4g} Hz) cannot be checked, since its second "
                f"harmonic lies above the {top_hz:.0f} Hz that the envelopes reach"
            )
            action = "Check --rpm and the frequencies, and sample at 25 kHz or more."
            obstacles.append((f"{fast[0].upper()}{fast[1:]}.", action))
            warnings.append(fast)
    if fs_hz < _ADVISED_FS_HZ:
        slow = f"a sample rate of {fs_hz:g} Hz misses much of the ringing that damage causes"
        warnings.append(f"{slow}; sample at 10 kHz or more")
        if fs_hz < _LEAST_FS_HZ:
            obstacles.append((f"A{slow[1:]}.", "Check --fs, and sample at 10 kHz or more."))
    return Coverage(obstacles[0] if obstacles else None, tuple(warnings))
