"""Writing a simulated signal as a recorder would."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from shinbo_cli.dsp.signal import Floats
from shinbo_cli.errors import SettingsError
from shinbo_cli.storage.atomic import atomic_write


@dataclass(frozen=True, eq=False)
class Tacho:
    values: Floats
    is_speed: bool
    """Whether the values are rpm, and not pulses in volts."""


class _Channel(NamedTuple):
    name: str
    unit: str
    values: Floats


def _wav(file: io.BytesIO, channels: list[_Channel], fs_hz: float, rpm: float) -> None:
    from scipy.io import wavfile

    if fs_hz != int(fs_hz):
        raise SettingsError("WAV holds only whole sample rates; round --fs, or write .mat or .h5")
    wavfile.write(file, int(fs_hz), np.column_stack([channel.values for channel in channels]))


def _mat(file: io.BytesIO, channels: list[_Channel], fs_hz: float, rpm: float) -> None:
    from scipy.io import savemat

    variables: dict[str, object] = {channel.name: channel.values for channel in channels}
    variables.setdefault("rpm", rpm)
    savemat(file, variables | {"fs": fs_hz, "unit": "g"}, oned_as="column")


def _hdf5(file: io.BytesIO, channels: list[_Channel], fs_hz: float, rpm: float) -> None:
    import h5py

    with h5py.File(file, "w", track_order=len(channels) > 1) as root:
        for name, unit, values in channels:
            root.create_dataset(name, data=values).attrs.update(fs_hz=fs_hz, unit=unit)
        root["signal"].attrs["rpm"] = rpm


def _csv(file: io.BytesIO, channels: list[_Channel], fs_hz: float, rpm: float) -> None:
    times_s = np.arange(len(channels[0].values)) / fs_hz
    table = np.column_stack([times_s, *(channel.values for channel in channels)])
    header = ",".join(["time [s]", *(f"{name} [{unit}]" for name, unit, _ in channels)])
    np.savetxt(file, table, ["%.9f"] + ["%.7g"] * len(channels), ",", header=header, comments="")


_WRITERS = {".wav": _wav, ".mat": _mat, ".h5": _hdf5, ".hdf5": _hdf5, ".csv": _csv}


def write_signal(
    path: Path, samples: Floats, fs_hz: float, rpm: float, tacho: Tacho | None = None
) -> None:
    """Write float32 samples in g, in the format that the name ends with."""
    writer = _WRITERS.get(path.suffix.lower())
    if writer is None:
        raise SettingsError(f"{path}: end the name with one of {', '.join(_WRITERS)}")
    channels = [_Channel("signal", "g", samples.astype(np.float32))]
    if tacho:
        name, unit = ("rpm", "rpm") if tacho.is_speed else ("tacho", "V")
        channels.append(_Channel(name, unit, tacho.values.astype(np.float32)))
    content = io.BytesIO()
    writer(content, channels, fs_hz, rpm)
    with atomic_write(path) as file:
        file.write(content.getbuffer())
