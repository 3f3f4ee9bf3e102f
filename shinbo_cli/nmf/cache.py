"""The old name of `_compiled.cache`."""

from shinbo_cli.nmf._compiled.cache import folders

__all__ = ["folders"]
