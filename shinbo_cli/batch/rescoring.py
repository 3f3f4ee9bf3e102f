"""Scoring a saved result again, under a config and flags, without factorizing."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path

from shinbo_cli.batch.job import Record, record_of, under_profile
from shinbo_cli.errors import InputError
from shinbo_cli.machine.config import Config, Profile
from shinbo_cli.pipeline import score
from shinbo_cli.storage.results import SavedResult, load_result


def _channel_names(saved: SavedResult) -> tuple[object, ...]:
    """What --channel may call the saved channel."""
    name = saved.measurement.origin.channel
    return name, name.removeprefix("column "), saved.read.channel, "all"


def _profile(saved: SavedResult, config: Config) -> Profile:
    """Of the machines that share the file, the one on the saved channel."""
    profiles = config.profiles(saved.recording_path or "-")
    for channel in (*_channel_names(saved), None):
        for profile in profiles:
            if profile.request.read.channel == channel:
                return profile
    return profiles[0] if "channel" in config.default.stated else config.default


def _conflicts(saved: SavedResult, profile: Profile) -> Iterator[str]:
    """What was asked for that only the recording could give."""
    origin = saved.measurement.origin
    stored = asdict(saved.read) | asdict(saved.measurement.settings)
    found = {"fs_hz": origin.fs_hz, "unit": origin.unit}
    for name, value in profile.stated.items():
        if name == "allow_external" or (name == "channel" and value in _channel_names(saved)):
            continue
        if name in stored and value not in (stored[name], found.get(name)):
            yield f"--{name.removesuffix('_hz').removesuffix('_s').replace('_', '-')} {value}"


def rescore(path: Path, config: Config) -> Record:
    """The record that `analyze` would print with the stored flags, overridden by the config's."""
    saved = load_result(path)
    profile = _profile(saved, config)
    if conflicts := ", ".join(_conflicts(saved, profile)):
        raise InputError(
            f"{path}: was not made with {conflicts}, and a saved result is never factorized "
            "again; give the recording instead"
        )
    machine = saved.machine.overridden_by(profile.request.machine)
    analysis = score(saved.measurement, machine, profile.stated.get("harmonics", saved.harmonics))
    stored = saved.record["machine"]
    if saved.machine.rpm and "rpm" not in profile.stated:
        analysis = replace(analysis, rpm_origin=stored["rpm_origin"])
    record = record_of(under_profile(analysis, profile), profile.machine or stored.get("name"))
    return record | {"result": str(path)}
