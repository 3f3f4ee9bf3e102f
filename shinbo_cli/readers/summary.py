"""What `shinbo info` says about a file."""

from contextlib import ExitStack
from typing import Any

from shinbo_cli.errors import InputError
from shinbo_cli.readers.channels.choice import vibration_channels
from shinbo_cli.readers.contents import Channel, Contents
from shinbo_cli.readers.loading import missing_rate
from shinbo_cli.readers.opening import naming_errors, read_contents, seekable
from shinbo_cli.readers.options import ReadOptions


def _describe(channel: Channel) -> dict[str, Any]:
    fs_hz, fs_origin = channel.rate or (None, None)
    unit, unit_origin = channel.unit or (None, None)
    rpm, rpm_origin = channel.rpm or (None, None)
    return {
        "name": channel.name,
        "samples": channel.n_samples,
        "fs_hz": fs_hz,
        "unit": unit,
        "role": str(channel.role),
        "fs_origin": fs_origin,
        "unit_origin": unit_origin,
        "rpm": rpm,
        "rpm_origin": rpm_origin,
        "recorded_at": channel.recorded_at.isoformat() if channel.recorded_at else None,
    }


def _warnings(contents: Contents) -> list[str]:
    found = list(contents.warnings)
    for channel in contents.listed:
        found += channel.warnings
        if channel.refusal:
            found.append(f"{channel.name} {channel.refusal}")
        elif channel.rate_hint and not channel.rate:
            found.append(missing_rate(channel))
    return found


def summarize(source: str, options: ReadOptions) -> dict[str, Any]:
    with ExitStack() as stack, naming_errors(source):
        contents = read_contents(seekable(source, stack), options, stack)
        checked, warnings = [], _warnings(contents)
        try:
            checked = [channel.name for channel in vibration_channels(contents)[0]]
        except InputError as cause:
            warnings.append(str(cause))
        return {
            "format": contents.format,
            "channels": [_describe(channel) for channel in contents.listed],
            "default_channel": checked[0] if checked else None,
            "vibration_channels": checked,
            "warnings": list(dict.fromkeys(warnings)),
        }
