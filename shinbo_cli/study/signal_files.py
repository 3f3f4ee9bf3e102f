"""Writing a simulated signal as a recorder would."""

import io
from pathlib import Path

import numpy as np

from shinbo_cli.dsp.signal import Floats
from shinbo_cli.errors import SettingsError
from shinbo_cli.storage.atomic import atomic_write


def _wav(file: io.BytesIO, signal: Floats, fs_hz: float, rpm: float) -> None:
    from scipy.io import wavfile

    if fs_hz != int(fs_hz):
        raise SettingsError("WAV holds only whole sample rates; round --fs, or write .mat or .h5")
    wavfile.write(file, int(fs_hz), signal)


def _mat(file: io.BytesIO, signal: Floats, fs_hz: float, rpm: float) -> None:
    from scipy.io import savemat

    savemat(file, {"signal": signal, "fs": fs_hz, "rpm": rpm, "unit": "g"}, oned_as="column")


def _hdf5(file: io.BytesIO, signal: Floats, fs_hz: float, rpm: float) -> None:
    import h5py

    with h5py.File(file, "w") as root:
        root.create_dataset("signal", data=signal).attrs.update(fs_hz=fs_hz, rpm=rpm, unit="g")


def _csv(file: io.BytesIO, signal: Floats, fs_hz: float, rpm: float) -> None:
    table = np.column_stack([np.arange(len(signal)) / fs_hz, signal])
    np.savetxt(file, table, ["%.9f", "%.7g"], ",", header="time [s],signal [g]", comments="")


_WRITERS = {".wav": _wav, ".mat": _mat, ".h5": _hdf5, ".hdf5": _hdf5, ".csv": _csv}


def write_signal(path: Path, samples: Floats, fs_hz: float, rpm: float) -> None:
    """Write float32 samples in g, in the format that the name ends with."""
    writer = _WRITERS.get(path.suffix.lower())
    if writer is None:
        raise SettingsError(f"{path}: end the name with one of {', '.join(_WRITERS)}")
    content = io.BytesIO()
    writer(content, samples.astype(np.float32), fs_hz, rpm)
    with atomic_write(path) as file:
        file.write(content.getbuffer())
