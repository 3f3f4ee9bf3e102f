"""Reading the TOML files that users write."""

import tomllib
from pathlib import Path
from typing import Any

from shinbo_cli.errors import SettingsError


def read_toml(path: Path, flag: str) -> dict[str, Any]:
    """The file's content. `flag` is the option that named it, for the message if it is missing."""
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as cause:
        raise SettingsError(f"{path}: {cause.strerror}; check {flag}") from None
    except ValueError as cause:
        raise SettingsError(f"{path}: not TOML in UTF-8 ({cause}); mend that line") from None
