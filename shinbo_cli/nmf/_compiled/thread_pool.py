"""Run a job on the calling thread and its helpers. `entry` is the compiled half of this."""

import math
import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from shinbo_cli.nmf._compiled.layout import (
    ALONE,
    BOARD_SIZE,
    HELPER,
    KERNEL,
    LEADER,
    aligned_zeros,
)
from shinbo_cli.nmf._compiled.loader import Kernels
from shinbo_cli.system import after_fork

# On a crowded machine a thread loses its core in the middle of a block, and the others wait out a
# time slice. Once sharing has lost this much more than it gained, the process works on one thread
# for a while, which holds the loss to about 5%.
MAX_LOSS_S, PAUSE_S = 0.015, 0.3


class _Pool:
    """The helper threads that all fits of this process share. They sleep when there is no work.

    Unlike those of `concurrent.futures`, they survive a fork and a system that allows no more.
    """

    def __init__(self) -> None:
        self.forget_threads()

    def forget_threads(self) -> None:
        self.loss_s = self.paused_until_s = 0.0
        self._lock, self._count = threading.Lock(), 0
        self._tasks: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()

    def submit(self, task: Callable[[], None], threads: int) -> None:
        """Where the system allows no threads, the task is dropped: help is optional."""
        with self._lock, suppress(RuntimeError):
            while self._count < threads:
                threading.Thread(target=self._serve, name="shinbo-nmf", daemon=True).start()
                self._count += 1
        if self._count:
            self._tasks.put(task)

    def record_loss(self, lost_s: float) -> None:
        """Note how much longer a shared job took than one thread would have; a gain is negative."""
        self.loss_s = max(0.0, self.loss_s + lost_s)
        if self.loss_s > MAX_LOSS_S:
            self.loss_s, self.paused_until_s = 0.0, time.monotonic() + PAUSE_S

    def _serve(self) -> None:
        while True:
            self._tasks.get()()


_pool = _Pool()
after_fork(_pool.forget_threads)


class Job:
    """A kernel's number and its arguments, which are kept alive and converted only once."""

    def __init__(self, kernel: int, *arguments: np.ndarray | int) -> None:
        self._arguments = arguments
        values = (a.ctypes.data if isinstance(a, np.ndarray) else a for a in arguments)
        self.words = np.array([kernel, *values], np.int64)
        self.best_s = math.inf


class Team:
    """The threads of one fit: the caller, and as many helpers from the pool as turn up."""

    def __init__(self, kernels: Kernels, threads: int, scratch_size: int) -> None:
        self._threads = threads
        self._board = np.zeros(BOARD_SIZE, np.int64)
        self._scratch = [aligned_zeros(scratch_size) for _ in range(threads)]
        self._own_scratch, *self._free_scratch = (space.ctypes.data for space in self._scratch)
        self._run = partial(kernels.run, self._board.ctypes.data)

    def run(self, job: Job, last_argument: int = 0) -> None:
        """Return when the job is done. `last_argument` follows the job's own."""
        end = KERNEL + len(job.words)
        self._board[KERNEL:end], self._board[end] = job.words, last_argument
        start_s = time.monotonic()
        shared = self._threads > 1 and start_s >= _pool.paused_until_s
        for _ in range(len(self._free_scratch) if shared else 0):
            _pool.submit(partial(self._help, self._free_scratch.pop()), self._threads - 1)
        self._run(self._own_scratch, LEADER if shared else ALONE)
        took_s = time.monotonic() - start_s
        job.best_s = min(job.best_s, took_s)
        if shared:  # one thread would take about as long as all of them together at their best
            _pool.record_loss(took_s - self._threads * job.best_s)

    def _help(self, scratch: int) -> None:
        self._run(scratch, HELPER)
        self._free_scratch.append(scratch)
