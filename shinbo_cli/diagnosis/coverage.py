"""What a recording is too short or too slowly sampled to show."""

import math
from dataclasses import dataclass

from shinbo_cli.diagnosis.target import Target
from shinbo_cli.diagnosis.thresholds import (
    ADVISED_FS_HZ,
    FEWEST_PERIODS,
    IMPACTS_TO_CLEAR,
    LEAST_FS_HZ,
)
from shinbo_cli.diagnosis.verdict import PART_NAMES


@dataclass(frozen=True)
class Coverage:
    obstacle: tuple[str, str] | None
    """Why finding nothing would mean nothing, and what to do."""
    warnings: tuple[str, ...]


def _rounded_up(seconds: float) -> str:
    step = 10.0 ** (math.floor(math.log10(seconds)) - 1)
    return f"{math.ceil(seconds / step) * step:g} s"


def coverage(target: Target, duration_s: float, fs_hz: float, top_hz: float) -> Coverage:
    """`top_hz` is the highest frequency of the envelope spectra."""
    obstacles, warnings = [], []
    shaft_hz, slowest_hz = target.central_hz, target.slowest_hz
    rates = [
        (m, part, hz) for m in target.models for part, hz in target.rates_hz(m, shaft_hz).items()
    ]
    cage_hz = min((hz for _, part, hz in rates if part == "cage"), default=math.inf)
    if duration_s * slowest_hz < IMPACTS_TO_CLEAR:
        needed = _rounded_up(IMPACTS_TO_CLEAR / slowest_hz)
        short = f"{duration_s:.3g} s is too short for impacts at {slowest_hz:.3g} Hz"
        obstacles.append(
            (f"A recording of {short}.", f"Check the speed, and record at least {needed}.")
        )
        warnings.append(f"{short}; record at least {needed}")
    elif duration_s * cage_hz < FEWEST_PERIODS:
        warnings.append(
            f"{duration_s:.3g} s is too short to check the cage at {cage_hz:.3g} Hz; "
            f"record at least {_rounded_up(IMPACTS_TO_CLEAR / cage_hz)}"
        )
    for model, part, rate_hz in rates:
        if part in ("outer", "inner", "ball") and rate_hz < model.shaft_order * (shaft_hz or 0):
            warnings.append(
                f"the {PART_NAMES[part]}'s rate of {rate_hz:.4g} Hz is below the shaft's; "
                "for an order, end the number with x"
            )
    if rates and 2 * (fastest := max(rates, key=lambda rate: rate[2]))[2] > top_hz:
        fast = (
            f"the {PART_NAMES[fastest[1]]} ({fastest[2]:.4g} Hz) cannot be checked, since its "
            f"second harmonic lies above the {top_hz:.0f} Hz that the envelopes reach"
        )
        action = "Check --rpm and the frequencies, and sample at 25 kHz or more."
        obstacles.append((f"{fast[0].upper()}{fast[1:]}.", action))
        warnings.append(fast)
    if fs_hz < ADVISED_FS_HZ:
        slow = f"a sample rate of {fs_hz:g} Hz misses much of the ringing that damage causes"
        warnings.append(f"{slow}; sample at 10 kHz or more")
        if fs_hz < LEAST_FS_HZ:
            obstacles.append((f"A{slow[1:]}.", "Check --fs, and sample at 10 kHz or more."))
    return Coverage(obstacles[0] if obstacles else None, tuple(dict.fromkeys(warnings)))
