"""Run kernels on several threads. `tickets` is the compiled half of this."""

import math
import os
import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from shinbo_cli.nmf.layout import BOARD_SIZE, JOB, aligned_zeros
from shinbo_cli.nmf.runtime import address, kernel

# On a crowded machine a thread loses its core in the middle of a block, and the others wait out a
# time slice. Once sharing has lost this much more than it gained, the process works on one thread
# for a while, which holds the loss to about 5%.
MAX_LOSS_S, PAUSE_S = 0.015, 0.3


class _Helpers:
    """The threads that all fits of this process share. They sleep when there is no work."""

    def __init__(self) -> None:
        self.forget_threads()

    def forget_threads(self) -> None:
        self.loss_s = self.paused_until_s = 0.0
        self._lock, self._count = threading.Lock(), 0
        self._tasks: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()

    def submit(self, task: Callable[[], None], threads: int) -> None:
        """Where the system allows no more threads, the task is dropped: help is optional."""
        with self._lock, suppress(RuntimeError):
            while self._count < threads:
                threading.Thread(target=self._serve, name="shinbo-nmf", daemon=True).start()
                self._count += 1
        if self._count:
            self._tasks.put(task)

    def account(self, lost_s: float) -> None:
        self.loss_s = max(0.0, self.loss_s + lost_s)
        if self.loss_s > MAX_LOSS_S:
            self.loss_s, self.paused_until_s = 0.0, time.monotonic() + PAUSE_S

    def _serve(self) -> None:
        while True:
            self._tasks.get()()


_helpers = _Helpers()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_helpers.forget_threads)


class Job:
    """A kernel bound to its arguments, which are kept alive and converted only once."""

    def __init__(self, name: str, *arguments: np.ndarray | int) -> None:
        self._name, self._arguments = name, arguments
        values = (a.ctypes.data if isinstance(a, np.ndarray) else a for a in arguments)
        self.words = np.array([address(name), *values], np.int64)
        self.best_s = math.inf

    def run_alone(self) -> None:
        """For a kernel that takes no board."""
        kernel(self._name)(*self.words[1:].tolist())


class Crew:
    """The calling thread and its helpers, for one fit."""

    def __init__(self, threads: int, scratch_size: int) -> None:
        self._board = np.zeros(BOARD_SIZE, np.int64)
        self._scratch = [aligned_zeros(scratch_size) for _ in range(threads)]
        own, *self._asleep = (space.ctypes.data for space in self._scratch)
        self._lead = partial(kernel("lead"), self._board.ctypes.data, own)

    def run(self, job: Job, last_argument: int = 0) -> None:
        """Return when the job is done. Any number of helpers may have taken part, even none."""
        end = JOB + len(job.words)
        self._board[JOB:end] = job.words
        self._board[end : end + 1] = last_argument
        start_s, helpers = time.monotonic(), len(self._scratch) - 1
        shared = helpers > 0 and start_s >= _helpers.paused_until_s
        for _ in range(len(self._asleep) if shared else 0):
            _helpers.submit(partial(self._assist, self._asleep.pop()), helpers)
        self._lead(shared)
        took_s = time.monotonic() - start_s
        job.best_s = min(job.best_s, took_s)
        if shared:
            _helpers.account(took_s - 2 * job.best_s)  # one thread takes about twice the best

    def _assist(self, scratch: int) -> None:
        kernel("assist")(self._board.ctypes.data, scratch)
        self._asleep.append(scratch)
