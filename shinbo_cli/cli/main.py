"""The `shinbo` command: finds a subcommand, runs it and turns errors into exit codes."""

import importlib
import os
import sys

import click

from shinbo_cli import __version__
from shinbo_cli.cli.console import EXIT_INPUT, EXIT_INTERRUPTED, EXIT_PIPE, error
from shinbo_cli.errors import SettingsError, ShinboError

COMMANDS = ("analyze", "score", "info", "report", "trend", "compare", "bearing", "simulate")


class Commands(click.Group):
    """Imports a command's module only when that command is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        if name not in COMMANDS:
            return None
        return getattr(importlib.import_module(f"shinbo_cli.cli.{name}"), name)

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except SettingsError as cause:
            raise click.UsageError(str(cause)) from None
        except ShinboError as cause:
            error(str(cause))
            ctx.exit(EXIT_INPUT)
        except KeyboardInterrupt:
            ctx.exit(EXIT_INTERRUPTED)
        except BrokenPipeError:
            # Python flushes standard output again on exit, which would print a traceback.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(EXIT_PIPE)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="shinbo")
def shinbo() -> None:
    """Tell from an accelerometer recording whether a rolling bearing is damaged, and where."""


def run() -> None:
    shinbo(prog_name="shinbo")
