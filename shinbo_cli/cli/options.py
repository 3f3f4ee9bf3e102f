"""Flags that several commands share. Each is None when not given, so that others may fill it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from shinbo_cli.condition.levels import LEVELS
from shinbo_cli.diagnosis.verdict import STATUSES
from shinbo_cli.machine.description import SUPPORTS
from shinbo_cli.measure.settings import DEFAULT_HARMONICS, METHODS, Settings
from shinbo_cli.storage.folder import DEFAULT_FOLDER

Decorator = Callable[[Any], Any]


def together(*options: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _setting(name: str, kind: Any, meaning: str, default: object = None) -> Decorator:
    shown = default or getattr(Settings, name)
    return click.option(f"--{name}", type=kind, help=f"{meaning}  [default: {shown}]")


def _frequency(name: str, meaning: str) -> Decorator:
    return click.option(f"--{name}", metavar="HZ|ORDERx", help=meaning)


settings_options = together(
    _setting("window", int, "Spectrogram window in samples.", "128; about 2.6 ms below 40 kHz"),
    _setting("overlap", int, "Samples that successive windows share.", "100/128 of the window"),
    _setting("nfft", int, "FFT length.", "4 windows"),
    _setting("rank", int, "Number of components."),
    _setting("method", click.Choice(METHODS), "Learned penalties, a fixed one, or as published."),
    _setting("penalty", float, "Fixed λ for --method mu."),
    _setting("iterations", int, "Most iterations."),
    _setting("tol", float, "Stop at this relative change of the divergence."),
    _setting("seed", int, "Seed of the random start."),
)

geometry_options = together(
    click.option("--rpm", type=float, help="Shaft speed in revolutions a minute."),
    click.option("--bearing", metavar="NAME", help="A name from `shinbo bearing`, such as 6205."),
    click.option(
        "--geometry",
        metavar="N,d,D[,ANGLE]",
        help="Rolling elements, their diameter, pitch diameter and contact angle in degrees.",
    ),
    click.option(
        "--catalogue",
        type=click.Path(path_type=Path),
        envvar="SHINBO_CATALOGUE",
        show_envvar=True,
        help="A TOML file of your own bearings.",
    ),
)

fault_freq_option = _frequency("fault-freq", "An impact rate of no named part.")

machine_options = together(
    geometry_options,
    _frequency("bpfo", "Outer-race frequency, such as 107.4 or 3.585x."),
    _frequency("bpfi", "Inner-race frequency."),
    _frequency("bsf", "Ball spin frequency; a damaged ball strikes at twice this."),
    _frequency("ftf", "Cage frequency."),
    fault_freq_option,
    click.option(
        "--machine-group",
        type=int,
        metavar="1|2",
        help="For the ISO 20816-3 zone: 1 is above 300 kW, 2 is 15 to 300 kW.",
    ),
    click.option("--support", type=click.Choice(SUPPORTS), help="For the ISO 20816-3 zone."),
)

scoring_options = together(
    click.option(
        "--harmonics", type=int, help=f"Harmonics in ENVSI.  [default: {DEFAULT_HARMONICS}]"
    ),
    click.option(
        "--fail-on",
        type=click.Choice(STATUSES[:0:-1]),
        help="Exit with 3 on this status or one listed before it.",
    ),
)

alarm_on_option = click.option(
    "--alarm-on",
    type=click.Choice(LEVELS[1:]),
    help="Exit with 3 at this condition of the machine, or a worse one.",
)

out_option = click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default=DEFAULT_FOLDER,
    show_default=True,
    help="The folder of saved results.",
)
