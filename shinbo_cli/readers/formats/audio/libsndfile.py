"""Channels of a file that libsndfile decodes."""

import os
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from shinbo_cli.readers.contents import Channel, Stated
from shinbo_cli.readers.recording import Samples

_PIECE_SAMPLES = 2**19


def open_sound(path: Path) -> soundfile.SoundFile:
    """By descriptor, since soundfile would take a name ending in .raw for the format."""
    return soundfile.SoundFile(os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0)))


def _read(sound: soundfile.SoundFile, index: int, start: int, stop: int) -> Samples:
    piece = max(1, _PIECE_SAMPLES // sound.channels)
    sound.seek(start)
    parts = [
        np.ascontiguousarray(sound.read(min(piece, stop - first), always_2d=True)[:, index])
        for first in range(start, stop, piece)
    ]
    return np.concatenate(parts)


def sound_channels(sound: soundfile.SoundFile, n_samples: int, kind: str) -> list[Channel]:
    """Integer samples come as fractions of full scale, so there is no unit."""
    return [
        Channel(
            name=str(index + 1),
            n_samples=n_samples,
            read=partial(_read, sound, index),
            rate=Stated(float(sound.samplerate), f"the {kind} header"),
        )
        for index in range(sound.channels)
    ]
