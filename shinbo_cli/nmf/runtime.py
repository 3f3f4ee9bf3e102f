"""The door to the compiled kernels: load them, limit their threads, or do without them."""

import os
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from shinbo_cli.errors import SettingsError
from shinbo_cli.nmf._compiled.loader import Kernels, load_kernels
from shinbo_cli.nmf._compiled.model import CompiledModel
from shinbo_cli.nmf.model import Model
from shinbo_cli.nmf.scaling import Scaling
from shinbo_cli.system import after_fork, usable_cores


class _Process:
    """What all fits of this process share. Before `prepare`, there are no kernels and no notice."""

    def __init__(self) -> None:
        self.kernels: Kernels | None = None
        self.notice: str | None = None
        self.thread_limit: int | None = None
        self.renew_lock()

    def renew_lock(self) -> None:
        self.lock = threading.Lock()


_process = _Process()
after_fork(_process.renew_lock)


def prepare(on_compile: Callable[[], object] | None = None) -> str | None:
    """Load the kernels. If they must be compiled first, call `on_compile` just before.

    Returns None if they run. Otherwise fits use plain NumPy, and every call returns a notice that
    says why; the first call also gives it as a RuntimeWarning.
    """
    with _process.lock:
        if _process.kernels is None and _process.notice is None:
            try:
                _process.kernels = load_kernels(on_compile)
            except Exception as cause:  # whatever numba, llvmlite or the system may raise
                reason = " ".join(str(cause).split()).rstrip(".") or type(cause).__name__
                _process.notice = (
                    f"the compiled kernels cannot be used ({reason}), so the factorization runs "
                    "on plain NumPy, which is slower; reinstall numba and llvmlite to mend it"
                )
                warnings.warn(_process.notice, RuntimeWarning, stacklevel=2)
        return _process.notice


def new_model(
    X: np.ndarray, scaling: Scaling, W: np.ndarray, H: np.ndarray, threads: int | None = None
) -> Model:
    """The fastest `Model` that works here, on at most so many threads."""
    prepare()
    if _process.kernels is None:
        return Model(X, scaling, W, H)
    most = 1 if threads == 1 else thread_count()  # which reads files, for the CPU quota
    return CompiledModel(X, scaling, W, H, _process.kernels, min(threads or most, most))


def limit_threads(count: int | None) -> None:
    """Let each later fit in this process use at most `count` threads; None lifts the limit."""
    if count is not None and count < 1:
        raise SettingsError(f"the number of threads must be at least 1, not {count}")
    _process.thread_limit = count


def thread_count() -> int:
    """The least of the cores this process may use, NUMBA_NUM_THREADS and `limit_threads`."""
    limits = [usable_cores(), _process.thread_limit]
    with suppress(ValueError):
        limits.append(int(os.environ.get("NUMBA_NUM_THREADS", "")))
    return min(limit for limit in limits if limit is not None and limit > 0)
