"""The errors a caller can expect. Each message names the cause and what mends it."""


class ShinboError(Exception):
    """Root of every error raised on purpose."""


class InputError(ShinboError):
    """A recording, saved result or history cannot be used."""


class SettingsError(ShinboError, ValueError):
    """An option or argument is impossible, whatever the input."""


class OutputError(ShinboError):
    """A result, report or history cannot be written."""
