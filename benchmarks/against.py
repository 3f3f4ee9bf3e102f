"""Five minutes at 50 kHz, saved, side by side with another version of shinbo.

    python -m benchmarks.against CHECKOUT [--repeats 2]

CHECKOUT is such as a `git worktree`. Under `taskset -c 0`, both get one core.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

from benchmarks.processes import ANALYZE, Run, timed

ORDERS = ("--rpm=1797", "--bpfo=3.585x", "--bpfi=5.415x", "--bsf=2.357x", "--ftf=0.398x")


def _run(checkout: Path, folder: str, name: str) -> Run:
    with mock.patch.dict(os.environ, PYTHONPATH=str(checkout.resolve())):
        return timed([*ANALYZE, name, *ORDERS], folder)


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--repeats", type=int, default=2)
    args = parser.parse_args()
    versions = (Path(__file__).parents[1], args.checkout)
    with tempfile.TemporaryDirectory() as folder:
        simulate = [sys.executable, "-m", "shinbo_cli", "simulate", "--quiet"]
        subprocess.run([*simulate, "short.wav"], cwd=folder, check=True)
        for version in versions:
            _run(version, folder, "short.wav")  # compiles the kernels
        for fault in ("outer", "none"):
            made = [f"{fault}.wav", "--duration=300", f"--fault={fault}"]
            subprocess.run([*simulate, *made], cwd=folder, check=True)
            turns = [[_run(v, folder, made[0]) for v in versions] for _ in range(args.repeats)]
            ours, other = map(min, zip(*turns, strict=True))
            print(
                f"fault {fault}: {ours.seconds:.1f} s and {ours.peak_mb:.0f} MB against "
                f"{other.seconds:.1f} s and {other.peak_mb:.0f} MB; "
                f"ratio {ours.seconds / other.seconds:.2f} (target: at most 0.4)"
            )


if __name__ == "__main__":
    main()
