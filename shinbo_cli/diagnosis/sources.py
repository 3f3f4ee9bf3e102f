"""What else could make a row of lines: hum, a drive, beating tones, a shaft."""

from enum import Enum

from shinbo_cli.diagnosis.lines.harmonics import mains_hz
from shinbo_cli.diagnosis.lines.rows import Row
from shinbo_cli.diagnosis.readings import Reading
from shinbo_cli.diagnosis.thresholds import LINE, MANY_LINES, MOTOR_SLIP, SLIP

_BEAT_HARMONIC = 0.08  # even the deepest beat has its second harmonic over 11 dB down
_MOST_POLES = 12
_EXACT = SLIP / 7  # a row this near a part's own rate may be the part's, whatever else is there


class Source(Enum):
    """Each value completes "the lines are taken for ..."."""

    MAINS = "mains hum"
    DRIVE = "the tones of a variable-frequency drive"
    TONES = "the beat of steady tones"
    SHAFT = "a harmonic of a shaft, as vanes, a coupling or looseness give"
    SLOW = "the swell of a cage or a slower shaft"


def _is_smooth(row: Row) -> bool:
    """Whether the row is one sine, as blades, magnetic pull or two tones give."""
    first, *higher = row.heights
    return max(higher, default=0.0) < max(LINE, _BEAT_HARMONIC * first) and first >= 5 * LINE


def _has_drive_order(row: Row, motor_hz: tuple[float, float] | None) -> bool:
    """A drive's tones lie twice the supply apart: the motor's rate times its poles, plus slip."""
    if not motor_hz:
        return False
    return any(
        poles * motor_hz[0] <= row.frequency_hz <= poles * motor_hz[1] * (1 + MOTOR_SLIP)
        for poles in range(2, _MOST_POLES + 1, 2)
    )


def other_source(
    row: Row,
    readings: tuple[Reading, ...],
    *,
    resolution_hz: float | None,
    motor_hz: tuple[float, float] | None,
    slow_hz: float,
) -> tuple[Source | None, bool]:
    """The other source that fits the row, and whether it fits better than a bearing does.

    Args:
        resolution_hz: None if the speed was followed, which smears hum.
        motor_hz: The least and greatest rate that the first shaft may have.
        slow_hz: No race or element strikes more slowly.
    """
    is_modulated = any(reading.spacing_hz for reading in readings)
    if resolution_hz and mains_hz(row.frequency_hz, resolution_hz, 6 if row.is_tonal else 2):
        if is_modulated and not row.is_tonal:
            return None, False
        exact = any(abs(row.frequency_hz / r.window.expected_hz - 1) <= _EXACT for r in readings)
        return Source.MAINS, not (exact and row.is_sharp)
    if row.is_tonal and _has_drive_order(row, motor_hz):
        # A drive has a few tones. Impacts that never slip have one for each harmonic.
        return Source.DRIVE, not (readings and row.is_sharp and row.lines == len(row.heights))
    if (_is_smooth(row) and not is_modulated) or (row.is_tonal and not row.is_sharp):
        # Noise can bury all of a bearing's ringing but its tallest tones. A beat has fewer lines.
        fits = any(abs(row.frequency_hz / r.window.expected_hz - 1) <= SLIP / 3 for r in readings)
        return Source.TONES, not (fits and row.lines >= MANY_LINES)
    if (readings or row.frequency_hz < slow_hz) and all(r.part == "cage" for r in readings):
        return Source.SLOW, True
    return None, False
