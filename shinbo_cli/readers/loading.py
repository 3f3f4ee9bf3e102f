"""From a path and the user's options to Recordings."""

import math
import os
from bisect import bisect_right
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import numpy as np

from shinbo_cli.errors import InputError, SettingsError
from shinbo_cli.readers.choice import choose
from shinbo_cli.readers.contents import Channel, Contents, Stated
from shinbo_cli.readers.files import file_sha256
from shinbo_cli.readers.formats import blaming, read_contents, seekable
from shinbo_cli.readers.limits import MAX_LOADED_BYTES
from shinbo_cli.readers.options import ALL_CHANNELS, ReadOptions
from shinbo_cli.readers.recording import Recording, Samples

# Rates closer than this differ only by the rounding of a stored step.
_SAME_RATE_WITHIN = 1e-5


def missing_rate(channel: Channel) -> str:
    hint = f" ({channel.rate_hint})" if channel.rate_hint else ""
    return f"the file does not give the sample rate{hint}; give it with --fs"


def _rate(channel: Channel, options: ReadOptions, warnings: list[str]) -> Stated[float]:
    stated = channel.rate
    if options.fs_hz is None:
        if stated is None:
            raise InputError(missing_rate(channel))
        return stated
    if stated and not math.isclose(stated.value, options.fs_hz, rel_tol=_SAME_RATE_WITHIN):
        warnings.append(
            f"--fs {options.fs_hz:g} overrides the {stated.value:.7g} Hz from {stated.origin}"
        )
    return Stated(float(options.fs_hz), "--fs")


def _unit(channel: Channel, options: ReadOptions, warnings: list[str]) -> Stated[str] | None:
    stated, rescaled = channel.unit, abs(options.scale) != 1
    if options.unit is None:
        if stated and rescaled:
            warnings.append(f"after --scale the unit is no longer {stated.value}; give --unit")
        return None if rescaled else stated
    if stated and not rescaled and stated.value != options.unit.strip():
        warnings.append(f"--unit {options.unit} overrides the {stated.value} from {stated.origin}")
    return Stated(options.unit.strip(), "--unit")


def _span(total: int, fs_hz: float, options: ReadOptions, warnings: list[str]) -> tuple[int, int]:
    """The first sample and the count that --start and --duration ask for."""
    first = round(min(options.start_s * fs_hz, total))
    if first >= total:
        raise InputError(f"--start {options.start_s:g} is past the end, at {total / fs_hz:.6g} s")
    left = total - first
    if options.duration_s is None:
        return first, left
    wanted = max(1, round(min(options.duration_s * fs_hz, left + 1)))
    if wanted > left:
        warnings.append(f"only {left / fs_hz:.6g} s of the --duration {options.duration_s:g} exist")
    return first, min(wanted, left)


def _stored(channel: Channel, start: int, stop: int) -> Samples:
    values = channel.floats(start, stop)
    if len(values) != stop - start:
        raise InputError("ends sooner than it did when opened; is it being rewritten?")
    return values


def _in_time(channel: Channel, start: int, stop: int) -> Samples:
    """Samples by their place in time, with NaN in the gaps."""
    if not channel.stretches:
        return _stored(channel, start, stop)
    values = np.full(stop - start, np.nan)
    first = bisect_right(channel.stretches, start, key=lambda stretch: stretch.belongs_at) - 1
    for stored_at, belongs_at, length in channel.stretches[first:]:
        if belongs_at >= stop:
            break
        low, high, shift = (
            max(start, belongs_at),
            min(stop, belongs_at + length),
            belongs_at - stored_at,
        )
        if low < high:
            values[low - start : high - start] = _stored(channel, low - shift, high - shift)
    return values


def _recording(
    name: str, contents: Contents, channel: Channel, options: ReadOptions, borrow: bool
) -> Recording:
    """With `borrow`, `read` may give the reader's own array, which must not be changed."""
    warnings = contents.warnings + channel.warnings
    rate, unit = _rate(channel, options, warnings), _unit(channel, options, warnings)
    last = channel.stretches[-1] if channel.stretches else None
    total = last.belongs_at + last.length if last else channel.n_samples
    first, count = _span(total, rate.value, options, warnings)

    def read(start: int, stop: int) -> Samples:
        start, stop = max(start, 0), min(stop, count)
        if start >= stop:
            return np.empty(0)
        with blaming(name):
            values = _in_time(channel, first + start, first + stop)
            return values if borrow and options.scale == 1 else values * options.scale

    return Recording(
        source=name,
        format=contents.format,
        channel=channel.name,
        fs_hz=rate.value,
        fs_origin=rate.origin,
        n_samples=count,
        start_s=first / rate.value,
        unit=unit.value if unit else None,
        unit_origin=unit.origin if unit else None,
        rpm=channel.rpm.value if channel.rpm else None,
        rpm_origin=channel.rpm.origin if channel.rpm else None,
        recorded_at=channel.recorded_at,
        warnings=tuple(warnings),
        read=read,
    )


def _open(
    path: str | os.PathLike[str], options: ReadOptions, name: str, stack: ExitStack, *, borrow: bool
) -> list[Recording]:
    with blaming(name), ThreadPoolExecutor(1) as background:
        file = seekable(path, stack)
        sha256 = background.submit(file_sha256, file)
        contents = read_contents(file, options, stack)
        channels, remark = choose(contents, options.channel)
        if remark:
            contents.warnings.append(remark)
        if options.fs_hz is None and (timed := [c for c in channels if c.rate]):
            if untimed := ", ".join(c.name for c in channels if not c.rate):
                contents.warnings.append(f"left out for want of a sample rate: {untimed}")
            channels = timed
        recordings = [_recording(name, contents, c, options, borrow) for c in channels]
        return [replace(recording, sha256=sha256.result()) for recording in recordings]


@contextmanager
def open_recordings(
    path: str | os.PathLike[str], options: ReadOptions, *, name: str | None = None
) -> Iterator[list[Recording]]:
    """Yield the chosen channel, or each signal for channel "all". They read until the block ends.

    The path "-" is standard input. `name` is what messages and `source` call the file.
    """
    with ExitStack() as stack:
        yield _open(path, options, os.fspath(path) if name is None else name, stack, borrow=False)


def load(
    path: str | os.PathLike[str],
    *,
    fs_hz: float | None = None,
    channel: str | int | None = None,
    start_s: float = 0.0,
    duration_s: float | None = None,
    unit: str | None = None,
    scale: float = 1.0,
    raw_type: str | None = None,
    raw_channels: int | None = None,
    allow_external: bool = False,
) -> Recording:
    """Read one channel of a file into memory. The options are those of `shinbo analyze`.

    Raises InputError if the file cannot be used, and SettingsError for an impossible option.
    """
    if channel == ALL_CHANNELS:
        raise SettingsError("load gives one channel; call it with each name or number in turn")
    options = ReadOptions(
        fs_hz, channel, start_s, duration_s, unit, scale, raw_type, raw_channels, allow_external
    )
    with ExitStack() as stack:
        (recording,) = _open(path, options, os.fspath(path), stack, borrow=True)
        if 8 * recording.n_samples > MAX_LOADED_BYTES:
            raise InputError(f"{recording.source}: is too long to load whole; give duration_s")
        samples = recording.samples
    return replace(recording, read=_InMemory(samples))


class _InMemory:
    """A `read` that can be pickled, so that a loaded Recording can go to another process."""

    def __init__(self, samples: Samples) -> None:
        # A small part of a table would keep all of it in memory.
        whole = getattr(samples.base, "nbytes", 0)
        self._samples = samples.copy() if whole > 2 * samples.nbytes else samples

    def __call__(self, start: int, stop: int) -> Samples:
        return self._samples[max(start, 0) : max(stop, 0)].copy()
