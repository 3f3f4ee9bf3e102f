"""Checks of the numbers that users give."""

import math

from shinbo_cli.errors import SettingsError


def require_whole(name: str, value: object, least: int, most: float = math.inf) -> None:
    """Raise SettingsError unless the value is a whole number within the bounds."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise SettingsError(f"{name} must be a whole number, not {value!r}")
    if not least <= value.__index__() <= most:
        bounds = f"at least {least}" if most == math.inf else f"from {least} to {most}"
        raise SettingsError(f"{name} must be {bounds}, not {value}")


def require_positive(name: str, value: object, *, or_zero: bool = False) -> None:
    """Raise SettingsError unless the value is a finite number above zero."""
    if isinstance(value, bool) or not hasattr(value, "__float__"):
        raise SettingsError(f"{name} must be a number, not {value!r}")
    number = value.__float__()
    if not math.isfinite(number) or number < 0 or (number == 0 and not or_zero):
        bound = "0 or more" if or_zero else "above 0"
        raise SettingsError(f"{name} must be a finite number, {bound}, not {value}")
