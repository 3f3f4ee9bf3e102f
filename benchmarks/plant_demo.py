"""Simulate a month of a small plant, analyse it, and build its site.

python -m benchmarks.plant_demo [FOLDER]
"""

import shutil
import subprocess
import sys
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from shinbo_cli.study.scenario import Scenario
from shinbo_cli.study.signal_files import write_signal
from shinbo_cli.study.simulator import simulate

DAYS, FS_HZ = 30, 16_000
MARKER = "made by benchmarks.plant_demo"
Day = dict[str, Any] | None
"""What differs from a sound machine on one day; None if nothing is recorded."""


def feed_pump(day: int) -> Day:
    return {"fault": "outer", "snr_db": 1.9 * (day - 22)} if day >= 14 else {}


def exhaust_fan(day: int) -> Day:
    return {"imbalance_mm_s": 1.06 ** max(0, day - 8)}


def conveyor(day: int) -> Day:
    damage = {"fault": "inner", "snr_db": -1.0} if day >= 21 else {}
    return {"gain": 0.004} if day >= 27 else damage


def compressor(day: int) -> Day:
    return {"fault": "outer", "snr_db": 0.8 * (day - 9)} if 8 <= day < 16 else {}


MACHINES: dict[str, tuple[float, Callable[[int], Day]]] = {
    "Feed pump": (2970, feed_pump),
    "Exhaust fan": (1480, exhaust_fan),
    "Conveyor drive": (1470, conveyor),
    "Compressor": (2950, compressor),
    "Mill motor": (1490, lambda day: {"gain": 0.0} if day >= 28 else {}),
    "Cooling pump": (1475, lambda day: {} if day < 23 else None),
    "Mixer": (1465, lambda day: {}),
}


def record(folder: Path, first: datetime) -> None:
    config = [f"# {MARKER}", 'unit = "g"', 'bearing = "6205"', "machine-group = 2"]
    config.append('support = "flexible"')
    for number, (name, (rpm, story)) in enumerate(MACHINES.items()):
        slug = name.lower().replace(" ", "-")
        config += ["", "[[machine]]", f'name = "{name}"', f'pattern = "{slug}/*"', f"rpm = {rpm}"]
        loads = np.random.default_rng(number).lognormal(0, 0.05, DAYS)
        for day, load in enumerate(loads):
            if (changes := story(day)) is None:
                continue
            gain = changes.pop("gain", 1.0)
            sound = {"fault": "none", "tones": 0, "imbalance_mm_s": load, "level_g": 0.08 * load}
            scenario = Scenario(fs_hz=FS_HZ, rpm=rpm, seed=100 * number + day, **sound | changes)
            path = folder / f"recordings/{slug}/{first + timedelta(day):%Y-%m-%dT%H%M}.wav"
            write_signal(path, gain * simulate(scenario).samples, FS_HZ, rpm)
    (folder / "plant.toml").write_text("\n".join(config) + "\n")


def main() -> None:
    folder = Path(sys.argv[1] if sys.argv[1:] else "demo-plant").absolute()
    if folder.exists() and any(folder.iterdir()):
        config = folder / "plant.toml"
        if not config.is_file() or MARKER not in config.read_text():
            sys.exit(f"{folder}: holds other files; name a new folder")
        shutil.rmtree(folder)

    def shinbo(*words: object, **options: Any) -> None:
        command = [sys.executable, "-m", "shinbo_cli", *map(str, words), "--history", "history.db"]
        subprocess.run(command, cwd=folder, check=True, **options)

    first = datetime.now().replace(minute=0, second=0, microsecond=0) - timedelta(DAYS - 1)
    record(folder, first)
    analyze = "analyze", "--config", "plant.toml", "--settle", 0, "--no-save", "--quiet"
    latest = [max(machine.iterdir()) for machine in (folder / "recordings").iterdir()]
    shinbo(*analyze, *latest, "--report", stdout=subprocess.DEVNULL)
    shinbo(*analyze, "recordings", stdout=subprocess.DEVNULL)
    repaired = (first + timedelta(15.5)).isoformat()
    shinbo("repair", "Compressor", "--at", repaired, "--note", "Drive-end bearing replaced")
    shinbo("acknowledge", "Conveyor drive", "--note", "Stopped; a new bearing is on order")
    shinbo("fleet", "--html", "site", "--format", "table", "--quiet")
    print(f"\n{folder / 'site/index.html'}")


if __name__ == "__main__":
    main()
