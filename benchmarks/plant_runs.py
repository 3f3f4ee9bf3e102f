"""When real runs to failure first reach `alert`, and how often the forecast held.

python -m benchmarks.plant_runs [../shared] [--keep FOLDER]

It needs the public reference data. With `--keep`, a second run analyses nothing again.
"""

import argparse
import csv
import json
import subprocess
import sys
import tempfile
from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

Row = dict[str, Any]
START = datetime(2025, 1, 1)
IMS = "--fs", 20_480, "--rpm", 2000, "--geometry", "16,0.331,2.815,15.17", "--channel", 1


def lay_out(folder: Path, seconds: float, samples: np.ndarray, fs_hz: int) -> None:
    path = folder / f"{START + timedelta(seconds=float(seconds)):%Y-%m-%dT%H%M%S}.wav"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, samples.astype(np.float32), fs_hz, "FLOAT")


def trend(recordings: Path, history: Path, *flags: object) -> list[Row]:
    def shinbo(*words: object) -> str:
        command = [sys.executable, "-m", "shinbo_cli", *words, "--quiet", "--history", history]
        return subprocess.check_output(list(map(str, command)), text=True)

    shinbo("analyze", recordings, *flags, "--no-save", "--settle", 0)
    return [json.loads(line) for line in shinbo("trend").splitlines()]


def time_of(row: Row) -> float:
    return datetime.fromisoformat(row["recorded_at"]).timestamp()


def forecast_outcomes(rows: list[Row]) -> Counter[str]:
    """The true time is that of the first reading over the forecast's limit."""
    outcomes: Counter[str] = Counter()
    for number, row in enumerate(rows):
        if not (forecast := row["forecast"]):
            continue
        earliest, latest = (
            datetime.fromisoformat(forecast[key]).timestamp() for key in ("earliest", "latest")
        )
        over = (one for one in rows[number:] if one[forecast["measure"]] >= forecast["limit"])
        if reached := next(over, None):
            at = time_of(reached)
            outcomes["sooner" if at < earliest else "held" if at <= latest else "later"] += 1
        else:
            outcomes["later" if time_of(rows[-1]) > latest else "the run ended first"] += 1
    return outcomes


def describe(name: str, rows: list[Row]) -> None:
    first, last, reached = time_of(rows[0]), time_of(rows[-1]), []
    for level, levels in (("alert", ("alert", "danger")), ("danger", ("danger",))):
        at = next((time_of(row) for row in rows if row["condition"] in levels), None)
        when = at and f"at {(at - first) / (last - first):.1%}, {(last - at) / 60:.1f} min ahead"
        reached.append(f"{level} {when or 'never'}")
    print(f"{name}: {'; '.join(reached)}; forecasts {dict(forecast_outcomes(rows))}")


def femto(shared: Path, folder: Path) -> None:
    for path in sorted(shared.glob("plant/femto/*.npz")):
        run = np.load(path)
        for samples, elapsed_s in zip(run["g"], run["elapsed_s"], strict=True):
            lay_out(folder / path.stem, elapsed_s, samples, 25_600)
        describe(path.stem, trend(folder / path.stem, folder / f"{path.stem}.db", "--unit", "g"))


def pump(shared: Path, folder: Path) -> None:
    """The sound pump's files three times over, with 5% of noise, and then the damaged one's."""
    with (shared / "plant/labels.csv").open() as file:
        labels = [row for row in csv.DictReader(file) if row["group"] == "pump"]
    sound, damaged = (
        [row for row in labels if row["condition"] == condition]
        for condition in ("normal", "outer+inner")
    )
    rng = np.random.default_rng(0)
    for day, row in enumerate(3 * sound + damaged):
        samples, fs_hz = soundfile.read(shared / "plant" / row["file"])
        samples = float(row["scale"]) * (
            samples + rng.normal(0, 0.05 * samples.std(), samples.shape)
        )
        lay_out(folder / "pump", 86_400 * day, samples, fs_hz)
    rows = trend(folder / "pump", folder / "pump.db", "--unit", "g")
    for channel in dict.fromkeys(row["channel"] for row in rows):
        print(f"pump, axis {channel}:", *(r["condition"] for r in rows if r["channel"] == channel))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", nargs="?", type=Path, default=Path("../shared"))
    parser.add_argument("--keep", type=Path)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = options.keep or Path(temporary)
        femto(options.shared, folder)
        rows = trend(options.shared / "recordings/ims-run", folder / "ims.db", *IMS)
        print(
            "IMS:", *(f"{row['recorded_at'][5:13]}h {row['condition']}" for row in rows), sep="  "
        )
        pump(options.shared, folder)


if __name__ == "__main__":
    main()
