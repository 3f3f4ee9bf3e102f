"""Reading the TOML files that users write."""

import codecs
import re
import tomllib
from importlib.resources.abc import Traversable
from typing import Any

from shinbo_cli.errors import SettingsError


def _text(path: Traversable, flag: str) -> str:
    try:
        content = path.read_bytes()
    except OSError as cause:
        raise SettingsError(f"{path}: {cause.strerror}; check {flag}") from None
    # PowerShell's `>` and Notepad's "Unicode" write UTF-16.
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return re.sub("\r\n?", "\n", content.decode("utf-16" if wide else "utf-8-sig"))
    except UnicodeDecodeError as cause:
        line = cause.object[: cause.start].count(b"\n") + 1
        raise SettingsError(f"{path}: line {line} is not UTF-8; save the file as UTF-8") from None


def _mend(text: str, error: str) -> str:
    """What to do about a syntax error, which is often a Windows path in double quotes."""
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    if re.search(r'"[^"]*\\', line):
        return "write / for each \\, or put the text in single quotes"
    return "mend that line"


def read_toml(path: Traversable, flag: str) -> dict[str, Any]:
    """The file's content. `flag` is the option that named it, for the message if it is missing."""
    text = _text(path, flag)
    try:
        return tomllib.loads(text)
    except ValueError as cause:
        raise SettingsError(f"{path}: not TOML: {cause}; {_mend(text, str(cause))}") from None
