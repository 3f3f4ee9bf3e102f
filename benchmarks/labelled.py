"""A folder of labelled recordings, the disturbances added to them, and how verdicts are counted.

The folder holds `labels.csv` with the columns file, group, condition (healthy, outer, inner, ball
or cage), rpm, bpfo_hz, bpfi_hz, bsf_hz and ftf_hz, and fs_hz where the files state no rate. A
group's name up to its first hyphen is its rig. A row without fault frequencies is judged blind,
and there `periodic` counts as a diagnosis.
"""

import csv
import zlib
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import shinbo_cli
from shinbo_cli.machine.description import Machine

Stress = Callable[[np.ndarray, float, np.random.Generator], np.ndarray]


def knocks(x: np.ndarray, fs_hz: float, rng: np.random.Generator) -> np.ndarray:
    """15 random ringing impacts a second, of about 40 times the RMS."""
    t = np.arange(int(0.004 * fs_hz)) / fs_hz
    y, rms = x.copy(), x.std()
    for at in rng.integers(0, len(x) - len(t), int(15 * len(x) / fs_hz)):
        ring = np.exp(-1500 * t) * np.sin(2 * np.pi * fs_hz * rng.uniform(0.05, 0.4) * t)
        y[at : at + len(t)] += 40 * rms * rng.lognormal(0, 0.7) * ring
    return y


def noise(x: np.ndarray, fs_hz: float, rng: np.random.Generator) -> np.ndarray:
    """White noise 6 dB above the recording."""
    return x + 2 * x.std() * rng.standard_normal(len(x))


def rumble(x: np.ndarray, fs_hz: float, rng: np.random.Generator) -> np.ndarray:
    """Noise 26 dB above the recording in the lower 40% of the band, and knocks."""
    spectrum = np.fft.rfft(rng.standard_normal(len(x)))
    low = np.fft.irfft(spectrum / (1 + (np.linspace(0, 1, len(spectrum)) / 0.4) ** 16), len(x))
    return knocks(x, fs_hz, rng) + 20 * x.std() * low / low.std()


def hum(x: np.ndarray, fs_hz: float, rng: np.random.Generator) -> np.ndarray:
    """19 harmonics of 50 Hz, 13 dB above the recording, which also swells by 30% at 100 Hz."""
    t = np.arange(len(x)) / fs_hz
    tones = sum(5 / k * np.sin(2 * np.pi * (50 * k * t + rng.random())) for k in range(1, 20))
    return x * (1 + 0.3 * np.sin(2 * np.pi * 100 * t)) + x.std() * tones


def gears(x: np.ndarray, fs_hz: float, rng: np.random.Generator) -> np.ndarray:
    """Five mesh harmonics of another shaft, 15 dB above the recording, swelling with that shaft."""
    t = np.arange(len(x)) / fs_hz
    mesh_hz, shaft_hz = rng.uniform(400, 900), rng.uniform(8, 20)
    mesh = sum(6 / k * np.sin(2 * np.pi * (mesh_hz * k * t + rng.random())) for k in range(1, 6))
    return x + x.std() * mesh * (1 + 0.5 * np.sin(2 * np.pi * shaft_hz * t))


def wobble(x: np.ndarray, fs_hz: float, rng: np.random.Generator) -> np.ndarray:
    """A speed that swings by 0.5% either way every three seconds."""
    from scipy.signal import resample_poly

    at = np.cumsum(1 + 0.005 * np.sin(2 * np.pi * 0.3 * np.arange(len(x)) / fs_hz))
    return np.interp(4 * at[at < len(x) - 1], np.arange(4 * len(x)), resample_poly(x, 4, 1))


STRESSES: dict[str, Stress] = {
    "none": lambda x, fs_hz, rng: x,
    "noise": noise,
    "knocks": knocks,
    "rumble": rumble,
    "hum": hum,
    "gears": gears,
    "wobble": wobble,
    "second": lambda x, fs_hz, rng: x[: int(fs_hz)],
}


def as_recording(samples: np.ndarray, fs_hz: float, pulses: np.ndarray | None = None):
    """Samples in memory, with a channel of one pulse a turn if that is given."""
    return shinbo_cli.Recording(
        source="array",
        format="array",
        channel="1",
        fs_hz=float(fs_hz),
        fs_origin="fs_hz",
        n_samples=len(samples),
        tacho=None if pulses is None else as_recording(pulses, fs_hz),
        pulses=None if pulses is None else 1,
        read=lambda start, stop: samples[start:stop],
    )


@dataclass(frozen=True)
class Labelled:
    folder: Path
    row: dict[str, str]

    @property
    def rig(self) -> str:
        return self.row["group"].split("-")[0]

    def machine(self, speed: float = 1.0) -> Machine:
        """What the user would give, from a speed that is wrong by this factor."""
        columns = {"rpm": "rpm"} | {name: f"{name}_hz" for name in ("bpfo", "bpfi", "bsf", "ftf")}
        given = {name: self.row.get(column) for name, column in columns.items()}
        return Machine(**{name: speed * float(value) for name, value in given.items() if value})

    def recording(self, stress: str) -> shinbo_cli.Recording:
        rate = self.row.get("fs_hz")
        clean = shinbo_cli.load(self.folder / self.row["file"], fs_hz=float(rate) if rate else None)
        rng = np.random.default_rng(zlib.crc32(self.row["file"].encode()))
        samples = STRESSES[stress](clean.samples, clean.fs_hz, rng)
        samples = samples.astype(np.float32).astype(np.float64)  # as a float WAV would hold them
        return replace(clean, n_samples=len(samples), read=lambda start, stop: samples[start:stop])

    def outcome(self, status: str, fault: str | None, *, blind: bool = False) -> str:
        blind = blind or not self.row.get("bpfo_hz")
        called = status == ("periodic" if blind else "fault")
        if self.row["condition"] == "healthy":
            return "alarm" if called else "doubt" if status in ("suspect", "periodic") else "quiet"
        if not called:
            return "missed"
        return "right" if blind or fault == self.row["condition"] else "wrong"


def read_labels(folder: Path) -> list[Labelled]:
    with (folder / "labels.csv").open(newline="", encoding="utf-8-sig") as file:
        return [Labelled(folder, row) for row in csv.DictReader(file)]


def summary(outcomes: Iterable[str]) -> str:
    counts = Counter(outcomes)
    return " / ".join(str(counts[name]) for name in ("right", "wrong", "alarm", "doubt"))
