"""Moved to shared_options.py."""

from shinbo_cli.cli.shared_options import *  # noqa: F403
