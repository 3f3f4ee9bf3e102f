"""Worker processes with one job each at a time, so that a death costs exactly that job.

The standard library's pools either hang or fail every job in hand when a worker dies.
"""

import multiprocessing
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import wait

from shinbo_cli.batch.job import Job, Listener, Outcome, error_record
from shinbo_cli.batch.worker import COMPILING, PREPARED, serve
from shinbo_cli.errors import ShinboError


def cores() -> int:
    """How many cores this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """A child inherits the block, so Ctrl-C cannot reach it before it has begun to ignore it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # which would lift the block if it started inside it
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class _Worker:
    def __init__(self, threads: int, first: bool, with_progress: bool) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(
            target=serve, args=(far_end, threads, first, with_progress), daemon=True
        )
        self.process.start()
        far_end.close()
        self.first = first
        self.job: Job | None = None
        self.fraction = 0.0

    def send_job(self) -> None:
        with suppress(OSError):  # its death shows when the pipe is read
            self.pipe.send(self.job)

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


def _death(job: Job, exit_code: int | None) -> Outcome:
    how = f"exit code {exit_code}"
    if exit_code and exit_code < 0:
        how = signal.strsignal(-exit_code) or how
    message = (
        f"{job.source}: the worker process died on this file ({how}); "
        "if the memory ran out, use fewer --jobs, else check the file with `shinbo info`"
    )
    return Outcome([error_record(job.source, message)], retry=True)


class Pool:
    """A Runner. Workers start when first needed, and share the cores between them."""

    def __init__(self, size: int, listener: Listener, *, with_progress: bool = False) -> None:
        """The listener's progress is the sum of the fractions done of the jobs in hand."""
        self._size = max(1, min(size, cores()))
        self._listener, self._with_progress = listener, with_progress
        self._workers: list[_Worker] = []
        self._prepared = False

    def close(self) -> None:
        for worker in self._workers:
            worker.stop()

    def has_room(self) -> bool:
        return sum(worker.job is not None for worker in self._workers) < self._size

    def start(self, job: Job) -> None:
        for worker in [w for w in self._workers if not w.job and not w.process.is_alive()]:
            self._bury(worker)
        worker = next((w for w in self._workers if not w.job), None) or self._spawn()
        worker.job, worker.fraction = job, 0.0
        if self._prepared:
            worker.send_job()

    def wait(self) -> list[tuple[Job, Outcome]]:
        busy = {worker.pipe: worker for worker in self._workers if worker.job}
        ready = wait(list(busy))
        ended = [self._receive(worker) for pipe, worker in busy.items() if pipe in ready]
        return [pair for pair in ended if pair]

    def _spawn(self) -> _Worker:
        first = not self._prepared and not self._workers
        try:
            with _interrupts_blocked():
                self._workers.append(_Worker(cores() // self._size, first, self._with_progress))
        except OSError as cause:
            raise ShinboError(
                f"a worker process cannot be started ({cause.strerror}); use fewer --jobs"
            ) from None
        return self._workers[-1]

    def _receive(self, worker: _Worker) -> tuple[Job, Outcome] | None:
        job = worker.job
        assert job is not None
        try:
            message = worker.pipe.recv()
        except (EOFError, OSError):
            worker.process.join(1)
            self._bury(worker)
            return job, _death(job, worker.process.exitcode)
        if isinstance(message, Outcome):
            worker.job = None
            return job, message
        if message == COMPILING:
            self._listener.on_compile()
        elif message == PREPARED:
            self._release()
        else:
            worker.fraction = message
            self._listener.on_progress(sum(w.fraction for w in self._workers if w.job))
        return None

    def _bury(self, worker: _Worker) -> None:
        worker.stop()
        self._workers.remove(worker)
        if worker.first and not self._prepared:
            self._release()

    def _release(self) -> None:
        """Send the jobs that were held back until the kernels were compiled."""
        self._prepared = True
        for worker in self._workers:
            if worker.job:
                worker.send_job()
