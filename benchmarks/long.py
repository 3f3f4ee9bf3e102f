"""An hour at 50 kHz against six minutes: time and peak memory. Needs 2 GB of temporary space.

python -m benchmarks.long [wav] [h5]

The fault is present only in the last tenth of each recording.
"""

import json
import sys
import tempfile
from pathlib import Path

from benchmarks.processes import ANALYZE, timed
from benchmarks.workers import in_workers

FS_HZ, PIECE_S = 50_000, 12


def write(case: tuple[Path, int]) -> None:
    import h5py
    import numpy as np
    import soundfile

    from shinbo_cli.study.scenario import Scenario
    from shinbo_cli.study.simulator import simulate

    path, duration_s = case
    count, length = duration_s // PIECE_S, PIECE_S * FS_HZ
    pieces = (
        simulate(
            Scenario(fault="outer" if n >= 0.9 * count else "none", duration_s=PIECE_S, seed=n)
        ).samples
        for n in range(count)
    )
    if path.suffix == ".wav":
        with soundfile.SoundFile(path, "w", FS_HZ, 1, "FLOAT") as file:
            for piece in pieces:
                file.write(piece)
        return
    with h5py.File(path, "w") as root:
        signal = root.create_dataset("signal", (count * length,), np.float32)
        signal.attrs["fs_hz"] = FS_HZ
        for n, piece in enumerate(pieces):
            signal[n * length : (n + 1) * length] = piece


def main() -> None:
    for suffix in sys.argv[1:] or ("wav", "h5"):
        with tempfile.TemporaryDirectory() as folder:
            cases = [(Path(folder, f"{s}.{suffix}"), s) for s in (360, 3600)]
            list(in_workers(write, cases, 2))
            runs = [
                timed([*ANALYZE, path, "--rpm", 1797, "--bearing", 6205], folder)
                for path, _ in cases
            ]
            for (path, _), run in zip(cases, runs, strict=True):
                record = json.loads(run.output)
                saved_mb = Path(folder, record["result"]).stat().st_size / 2**20
                print(
                    f"{path.name}: {run.seconds:.0f} s, {run.peak_mb:.0f} MB, "
                    f"{saved_mb:.0f} MB saved"
                )
                print(f"  {record['verdict']['reason']}")
            print(f"time ratio {runs[1].seconds / runs[0].seconds:.1f} (target: 11)")
            print("an hour is to take under 300 MB, and under 80 MB saved")


if __name__ == "__main__":
    main()
