"""Checks of the numbers and keys that users give."""

import difflib
import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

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


def unknown_key(key: str, known: Collection[str], synonyms: Mapping[str, str] | None = None) -> str:
    """The message for a key that is not known, with the one that was probably meant."""
    meant = {name: name for name in known}
    meant |= {word: name for word, name in (synonyms or {}).items() if name in known}
    if near := difflib.get_close_matches(key.lower(), meant, 1):
        return f"unknown key {key!r}; did you mean {meant[near[0]]!r}?"
    return f"unknown key {key!r}; the keys here are {', '.join(sorted(known))}"


def require_keys(table: Mapping[Any, Any], known: Collection[str]) -> dict[str, Any]:
    """The table with underscores for the dashes in its keys, all of which must be known."""
    for key in table:
        if str(key).replace("-", "_") not in known:
            raise SettingsError(unknown_key(str(key), known))
    return {key.replace("-", "_"): value for key, value in table.items()}


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put the file, table or key in front of any SettingsError raised within."""
    try:
        yield
    except SettingsError as cause:
        raise SettingsError(f"{place}: {cause}") from None
