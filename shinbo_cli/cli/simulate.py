"""`shinbo simulate`."""

from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from shinbo_cli.cli.console import note, quiet_option
from shinbo_cli.cli.options import Decorator, fault_freq_option, geometry_options
from shinbo_cli.machine.request import machine_from
from shinbo_cli.study.scenario import FAULTS, Scenario


def _option(flag: str, name: str, kind: Any, meaning: str) -> Decorator:
    default = getattr(Scenario, name)
    return click.option(flag, name, type=kind, default=default, show_default=True, help=meaning)


@click.command()
@click.argument("out", type=click.Path(dir_okay=False, path_type=Path))
@_option("--fault", "fault", click.Choice(FAULTS), "The damaged part.")
@_option("--fs", "fs_hz", float, "Sample rate in Hz.")
@_option("--duration", "duration_s", float, "Length in seconds.")
@geometry_options
@fault_freq_option
@_option("--slip", "slip", float, "Fraction by which the impacts lag the geometry's rate.")
@_option("--resonance", "resonance_hz", float, "What the impacts ring, in Hz.  [default: 0.38 fs]")
@_option("--snr", "snr_db", float, "The fault's power over the noise's, in dB.")
@_option("--colour", "colour", float, "Noise falls as 1/f to this power above fs/10; 0 is white.")
@_option("--tones", "tones", float, "RMS of the shaft's tones, and the gear's, over the noise's.")
@_option("--gear-teeth", "gear_teeth", int, "Teeth of a gear on the shaft; 0 for none.")
@_option("--modulation", "modulation", float, "Swell of noise and gear in each turn, 0 to 1.")
@_option("--knocks", "knocks_per_s", float, "Random knocks a second.")
@_option("--seed", "seed", int, "The same seed gives the same samples.")
@click.option("--force", is_flag=True, help="Replace OUT if it exists.")
@quiet_option
def simulate(out: Path, force: bool, quiet: bool, **values: Any) -> None:
    """Write a synthetic recording with a known fault.

    OUT ends in .wav, .mat, .h5 or .csv. The samples are in g. Unless told otherwise, the bearing
    is an SKF 6205 at 1797 rpm.
    """
    from shinbo_cli.study import simulator
    from shinbo_cli.study.signal_files import write_signal

    stated = {f.name: values[f.name] for f in fields(Scenario) if values.get(f.name) is not None}
    scenario = Scenario(**stated, machine=machine_from(values))
    if out.exists() and not force:
        raise click.UsageError(f"{out} exists; choose another name, or give --force to replace it")
    write_signal(out, simulator.simulate(scenario).samples, scenario.fs_hz, scenario.rpm)
    if not quiet:
        what = "no fault"
        if scenario.fault != "none":
            rate_hz = scenario.strike_rate_hz * (1 - scenario.slip)
            what = f"{scenario.fault} fault at {rate_hz:.2f} Hz"
        note(f"Wrote {out}: {what}, {scenario.rpm:g} rpm, {scenario.duration_s:g} s.")
