"""ASAM MDF, versions 2 to 4, by asammdf."""

import logging
from collections import Counter
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from asammdf import MDF
from numpy.typing import NDArray

from shinbo_cli.errors import InputError
from shinbo_cli.readers.channels.neighbours import relate_channels
from shinbo_cli.readers.contents import Channel, Contents, Role, Stated
from shinbo_cli.readers.limits import MAX_CHANNELS, require_at_most
from shinbo_cli.readers.options import ReadOptions

_TIME_SYNC = 1  # a master channel may also hold angles, distances or record numbers


def _read(mdf: Any, group: int, index: int, start: int, stop: int) -> NDArray[Any]:
    """Physical values, with NaN for those that the file marks as invalid."""
    values, invalid = mdf.get(
        group=group,
        index=index,
        record_offset=start,
        record_count=stop - start,
        samples_only=True,
        ignore_invalidation_bits=True,
    )
    numeric = values.dtype.kind in "iuf"
    return np.where(invalid, np.nan, values) if invalid is not None and numeric else values


def _read_master(mdf: Any, group: int, start: int, stop: int) -> NDArray[Any]:
    return mdf.get_master(group, record_offset=start, record_count=stop - start)


def _group_channels(mdf: Any, group: int) -> list[Channel]:
    stored, master = mdf.groups[group].channels, mdf.masters_db.get(group)
    n_samples = mdf.groups[group].channel_group.cycles_nr
    by_time = master is None or getattr(stored[master], "sync_type", _TIME_SYNC) == _TIME_SYNC
    channels = []
    for index, source in enumerate(stored if n_samples else ()):
        channel = Channel(
            name=source.name,
            group=(f"group {group + 1}",),
            n_samples=n_samples,
            read=partial(_read, mdf, group, index),
            recorded_at=mdf.header.start_time,
        )
        if index == master:
            channel.read = partial(_read_master, mdf, group)
            channel.role = Role.TIME if by_time else Role.OTHER
            channel.unit = Stated("s", "the format")
        elif (first := channel.read(0, 1)).dtype.kind not in "iuf" or first.ndim != 1:
            continue
        elif unit := mdf.get_channel_unit(group=group, index=index):
            channel.unit = Stated(unit, "the channel's unit")
        if not by_time:
            channel.rate_hint = f"its axis, {stored[master].name}, is not time"
        channels.append(channel)
    return channels


def read(path: Path, options: ReadOptions, stack: ExitStack) -> Contents:
    logging.getLogger("asammdf").disabled = True  # it prints the errors that it also raises
    file = stack.enter_context(path.open("rb"))
    unfinished = file.read(5) == b"UnFin"
    # To repair an unfinished file asammdf writes to it, or to a copy if it is given the name.
    settings: dict[str, Any] = {"process_bus_logging": False}
    mdf = stack.enter_context(MDF(path if unfinished else file, **settings))
    require_at_most(sum(len(group.channels) for group in mdf.groups), MAX_CHANNELS, "channels")
    channels = [c for group in range(len(mdf.groups)) for c in _group_channels(mdf, group)]
    if not channels:
        raise InputError("is an MDF file with no samples, or a truncated one; copy it again")
    counts = Counter(channel.name for channel in channels)
    for channel in channels:
        if counts[channel.label] > 1:
            channel.name = f"{channel.group[0]}/{channel.label}"
    relate_channels(channels)
    warnings = ["the recorder was interrupted or is still writing"] if unfinished else []
    return Contents("mdf", channels, warnings)
