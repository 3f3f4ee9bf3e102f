"""Bare binary samples, whose type and channel count the user gives."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np

from shinbo_cli.readers.contents import Channel, Contents
from shinbo_cli.readers.interleaved import Frames
from shinbo_cli.readers.options import BIG_ENDIAN, ReadOptions

# Bytes read as the wrong kind of float spread over all exponents; no measurement is this large.
_ABSURD = 1e20


def read(path: Path, options: ReadOptions, stack: ExitStack) -> Contents:
    name = str(options.raw_type).removesuffix(BIG_ENDIAN)
    big_endian = name != options.raw_type
    dtype = np.dtype("V3" if name == "int24" else name).newbyteorder(">" if big_endian else "<")
    file = stack.enter_context(path.open("rb"))
    frames = Frames(file, 0, dtype, options.raw_channels or 1, big_endian)
    n_samples, spare = divmod(path.stat().st_size, frames.frame_bytes)
    channels = [
        Channel(name=str(index + 1), n_samples=n_samples, read=frames.channel(index))
        for index in range(frames.width)
    ]
    warnings = []
    if spare:
        warnings.append(
            f"{spare} bytes are left over after the last whole sample; the file is truncated, "
            "or --raw-type or --raw-channels is wrong"
        )
    if (np.abs(channels[0].probe) > _ABSURD).any():
        warnings.append(f"some values exceed {_ABSURD:g}; check --raw-type and its byte order")
    return Contents("raw", channels, warnings)
