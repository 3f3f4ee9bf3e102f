"""Keeps users' text as text, wherever it is written."""

import re

# Terminal escapes, line breaks, right-to-left overrides, and the bytes of an undecodable name.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_FORMULA_STARTS = ("=", "+", "-", "@")


def printable(text: str) -> str:
    """Spell out the characters that would steer a terminal or fail to encode."""
    return _UNPRINTABLE.sub(lambda match: ascii(match.group())[1:-1], text)


def csv_cell(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
