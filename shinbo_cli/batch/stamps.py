"""Moved to file_changes.py."""

from shinbo_cli.batch.file_changes import stamp_of

__all__ = ["stamp_of"]
