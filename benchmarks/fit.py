"""The factorization against scikit-learn's float32 IS-NMF: `python -m benchmarks.fit`.

Each fits the same 257 × 1782 spectrogram at rank 4 for 100 iterations, with no early stop, and gets
the memory order that suits it. They take turns, each in a process of its own so that its peak
memory can be told and its idle threads cost the others nothing. Imports are not timed.
"""

import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial

import numpy as np

RANK, ITERATIONS, REPEATS = 4, 100, 9
REFERENCE = "scikit-learn"
TARGETS = {"shinbo": 0.7, "mu": 0.33}
REST_S = 0.15  # OpenBLAS's threads spin about this long after their last work

_LOAD = """
import time, numpy
start = time.perf_counter()
from shinbo_cli.nmf import fit, runtime
runtime.prepare()
print(time.perf_counter() - start)
"""


def sample_spectrogram() -> np.ndarray:
    from shinbo_cli.dsp.spectrogram import spectrogram
    from shinbo_cli.study.scenario import Scenario
    from shinbo_cli.study.simulator import simulate

    samples = simulate(Scenario(fs_hz=50_000, duration_s=1)).samples
    return spectrogram((samples / samples.std()).astype(np.float32), 50_000).power


def _fitter(name: str, X: np.ndarray) -> Callable[[], int]:
    """A function that fits X and returns the iterations done."""
    if name == REFERENCE:
        from sklearn.decomposition import NMF

        warnings.simplefilter("ignore")  # of the iteration limit, which is meant
        X = np.ascontiguousarray(X)
        options = {"init": "random", "solver": "mu", "beta_loss": "itakura-saito", "tol": 0}
        return lambda: NMF(RANK, max_iter=ITERATIONS, random_state=0, **options).fit(X).n_iter_

    from shinbo_cli.nmf.fit import factorize
    from shinbo_cli.nmf.runtime import prepare

    prepare()
    return lambda: factorize(X, RANK, method=name, iterations=ITERATIONS, tol=0).iterations


def _time_fit(name: str, X: np.ndarray) -> tuple[float, float]:
    """Seconds for one fit, and the peak memory of this process in MB."""
    # Once it has freed a block this large, glibc reuses memory instead of mapping each temporary
    # array afresh. That makes scikit-learn up to three times faster, so it is timed at its best.
    np.empty(30_000_000, np.uint8)
    fit = _fitter(name, X)
    start = time.perf_counter()
    done = fit()
    seconds = time.perf_counter() - start
    if done != ITERATIONS:
        raise RuntimeError(f"{name} stopped after {done} iterations")
    per_mb = 2**20 if sys.platform == "darwin" else 2**10
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / per_mb


def _set_threads(count: int) -> None:
    """For the processes started from now on. A forced BLAS kernel would slow the reference."""
    os.environ.pop("OPENBLAS_CORETYPE", None)
    os.environ.pop("OPENBLAS_L2_SIZE", None)
    for name in ("NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ[name] = str(count)


def _pool(workers: int) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))


def compare(X: np.ndarray, threads: int, *, targeted: bool) -> None:
    _set_threads(threads)
    runs: dict[str, list[tuple[float, float]]] = {name: [] for name in (REFERENCE, *TARGETS)}
    with ExitStack() as stack:
        pools = {name: stack.enter_context(_pool(1)) for name in runs}
        for _ in range(REPEATS):
            for name, pool in pools.items():
                runs[name].append(pool.submit(_time_fit, name, X).result())
                time.sleep(REST_S)
    reference_s, targets = min(runs[REFERENCE])[0], TARGETS if targeted else {}
    print(f"\n{f'{threads} thread(s)':14}{'best s':>8}{'ratio':>7}{'target':>8}{'peak MB':>9}")
    for name, costs in runs.items():
        best_s, peak_mb, target = min(costs)[0], costs[-1][1], targets.get(name, "")
        print(f"{name:14}{best_s:8.3f}{best_s / reference_s:7.2f}{target:>8}{peak_mb:9.0f}")


def crowded_s(X: np.ndarray, processes: int, threads: int) -> float:
    """Seconds for a batch of fits by processes that share the cores."""
    _set_threads(threads)
    with _pool(processes) as pool:
        times = []
        for _ in range(3):
            start = time.perf_counter()
            list(pool.map(_time_fit, ["shinbo"] * 4 * processes, [X] * 4 * processes))
            times.append(time.perf_counter() - start)
    return min(times)


def load_seconds() -> tuple[float, float]:
    """Importing and loading the kernels, on the first run and on later ones."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder, "TMPDIR": folder}
        command = [sys.executable, "-c", _LOAD]
        first, *later = (float(subprocess.check_output(command, env=environment)) for _ in range(4))
    return first, min(later)


def _cpu_s(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def numpy_ratio(X: np.ndarray) -> float:
    """How many times longer SHINBO takes without the kernels, on one thread."""
    from shinbo_cli.nmf import algorithm, methods, model, runtime, scaling, starts
    from shinbo_cli.nmf.plan import Plan

    start = starts.random_start(X.shape, RANK, np.random.default_rng(0))
    problem, plan = (X, scaling.choose_scaling(X, RANK), *start), Plan(rank=RANK, iterations=10)
    plain_s, compiled_s = (
        _cpu_s(partial(algorithm.iterate, methods.Shinbo(each, plan.inner_iterations), plan))
        for each in (model.Model(*problem), runtime.new_model(*problem, threads=1))
    )
    return plain_s / compiled_s


def main() -> None:
    from shinbo_cli.nmf.runtime import thread_count

    first_s, later_s = load_seconds()
    print(f"kernels: {first_s:.1f} s to compile on the first run, {later_s:.3f} s to load later")
    subprocess.run([sys.executable, "-c", _LOAD], check=True, capture_output=True)
    X, cores = sample_spectrogram(), thread_count()
    for threads in dict.fromkeys((cores, 1)):
        compare(X, threads, targeted=threads == cores)
    ratio = crowded_s(X, 2 * cores, cores) / crowded_s(X, 2 * cores, 1)
    print(f"\n{2 * cores} processes on {cores} cores: all threads take {ratio:.2f} of one each")
    print(f"without the kernels, a fit on one thread takes {numpy_ratio(X):.0f} times as long")


if __name__ == "__main__":
    main()
