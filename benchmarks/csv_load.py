"""Loading a long CSV, against pandas' read_csv: `python -m benchmarks.csv_load [ROWS]`.

Each load runs in a process of its own, so that its peak memory can be told. Imports are not timed.
Ours includes finding the layout, checking the time column and hashing the file.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

ROWS = 10_000_000
FS_HZ = 25_600
REPEATS = 6
_PIECE_ROWS = 100_000


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    added_mb: float


def write_table(path: Path, rows: int) -> None:
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("time [s],acceleration [g]\n")
        for start in range(0, rows, _PIECE_ROWS):
            times = np.arange(start, min(start + _PIECE_ROWS, rows)) / FS_HZ
            cells = np.column_stack([times, rng.normal(size=len(times))]).ravel()
            file.write("%.7f,%.6f\n" * len(times) % tuple(cells.tolist()))


def _peak_mb() -> float:
    per_mb = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / per_mb


def _load(reader: str, path: Path, rows: int) -> Cost:
    import pandas as pd

    from shinbo_cli.readers.loading import load

    before_mb, wall_s, cpu_s = _peak_mb(), time.perf_counter(), time.process_time()
    count = load(path).n_samples if reader == "shinbo" else len(pd.read_csv(path))
    cost = Cost(time.perf_counter() - wall_s, time.process_time() - cpu_s, _peak_mb() - before_mb)
    if count != rows:
        raise RuntimeError(f"{reader} read {count} of {rows} rows")
    return cost


def measure(path: Path, rows: int) -> dict[str, Cost]:
    """The least of each figure over runs that take turns."""
    runs: dict[str, list[Cost]] = {"shinbo": [], "pandas": []}
    spawn = multiprocessing.get_context("spawn")
    for turn in range(REPEATS):
        # The cost of fresh memory depends on what ran just before, so the order alternates.
        for reader, costs in list(runs.items())[:: -1 if turn % 2 else 1]:
            with ProcessPoolExecutor(1, spawn) as process:
                costs.append(process.submit(_load, reader, path, rows).result())
    return {reader: Cost(*np.min(costs, axis=0)) for reader, costs in runs.items()}


def main(most_rows: int = ROWS) -> None:
    print(f"{'rows':>12} {'reader':>8} {'wall s':>8} {'CPU s':>8} {'added MB':>9}")
    results = []
    with tempfile.TemporaryDirectory() as folder:
        for rows in (most_rows // 10, most_rows):
            write_table(path := Path(folder) / "table.csv", rows)
            results.append(measure(path, rows))
            for reader, (wall_s, cpu_s, added_mb) in results[-1].items():
                print(f"{rows:>12,} {reader:>8} {wall_s:>8.2f} {cpu_s:>8.2f} {added_mb:>9.0f}")
    tenth, whole = results
    for label, base in (("pandas (target 1.5)", whole["pandas"]), ("a tenth", tenth["shinbo"])):
        wall, cpu, memory = np.divide(whole["shinbo"], base)
        print(f"against {label}: wall {wall:.2f}, CPU {cpu:.2f}, memory {memory:.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
