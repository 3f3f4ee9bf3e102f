"""Worker processes with one job each at a time, so that a death costs exactly that job.

The standard library's pools either hang or fail every job in hand when a worker dies.
"""

import multiprocessing
import signal
import time
from contextlib import suppress
from multiprocessing.connection import wait

from shinbo_cli import system
from shinbo_cli.batch.job import Job, Listener, Outcome
from shinbo_cli.batch.worker import COMPILING, PREPARED, serve
from shinbo_cli.errors import ShinboError
from shinbo_cli.record import error_record

# A damaged file can send a library into an endless loop, and every later result waits behind it.
# Sound work reports progress every few seconds; opening a text file of gigabytes takes minutes.
STALL_S = 1800.0
_POLL_S = 1.0


class _Worker:
    def __init__(self, threads: int, first: bool) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, child_pipe = context.Pipe()
        self.process = context.Process(target=serve, args=(child_pipe, threads, first), daemon=True)
        self.process.start()
        child_pipe.close()
        self.first = first
        self.job: Job | None = None
        self.fraction = 0.0
        self.silent_s = 0.0

    def send_job(self) -> None:
        with suppress(OSError):  # its death shows when the pipe is read
            self.pipe.send(self.job)

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


def _outcome_of_crash(job: Job, exit_code: int | None) -> Outcome:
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

    def __init__(self, size: int, listener: Listener) -> None:
        """The listener's progress is the sum of the fractions done of the jobs in hand."""
        self._cores = system.usable_cores()
        self._size = max(1, min(size, self._cores))
        self._listener = listener
        self._workers: list[_Worker] = []
        self._kernels_ready = False

    def close(self) -> None:
        for worker in self._workers:
            worker.stop()

    def has_room(self) -> bool:
        return sum(worker.job is not None for worker in self._workers) < self._size

    def start(self, job: Job) -> None:
        for worker in [w for w in self._workers if not w.job and not w.process.is_alive()]:
            self._remove(worker)
        worker = next((w for w in self._workers if not w.job), None) or self._spawn()
        worker.job, worker.fraction, worker.silent_s = job, 0.0, 0.0
        if self._kernels_ready:
            worker.send_job()

    def wait(self) -> list[tuple[Job, Outcome]]:
        busy = {worker.pipe: worker for worker in self._workers if worker.job}
        begun_at = time.monotonic()
        ready = wait(list(busy), _POLL_S)
        waited_s = min(time.monotonic() - begun_at, _POLL_S)  # a pause by Ctrl-Z does not count
        ended = [
            self._receive(worker) if pipe in ready else self._check_for_stall(worker, waited_s)
            for pipe, worker in busy.items()
        ]
        if not any(ended):
            self._listener.on_progress(sum(w.fraction for w in self._workers if w.job))
        return [pair for pair in ended if pair]

    def _spawn(self) -> _Worker:
        first = not self._kernels_ready and not self._workers
        try:
            with system.interrupts_blocked():
                self._workers.append(_Worker(self._cores // self._size, first))
        except OSError as cause:
            raise ShinboError(
                f"a worker process cannot be started ({cause.strerror}); use fewer --jobs"
            ) from None
        return self._workers[-1]

    def _check_for_stall(self, worker: _Worker, waited_s: float) -> tuple[Job, Outcome] | None:
        worker.silent_s += waited_s
        if worker.silent_s < STALL_S or not (job := worker.job):
            return None
        self._remove(worker)
        message = (
            f"{job.source}: given up after {STALL_S / 60:g} minutes without progress; "
            "it may be damaged, so try `shinbo analyze` on it alone"
        )
        return job, Outcome([error_record(job.source, message)])

    def _receive(self, worker: _Worker) -> tuple[Job, Outcome] | None:
        job, worker.silent_s = worker.job, 0.0
        assert job is not None
        try:
            message = worker.pipe.recv()
        except (EOFError, OSError):
            worker.process.join(1)
            self._remove(worker)
            return job, _outcome_of_crash(job, worker.process.exitcode)
        if isinstance(message, Outcome):
            worker.job = None
            return job, message
        if message == COMPILING:
            self._listener.on_compile()
        elif message == PREPARED:
            self._send_held_jobs()
        else:
            worker.fraction = message
        return None

    def _remove(self, worker: _Worker) -> None:
        worker.stop()
        self._workers.remove(worker)
        if worker.first and not self._kernels_ready:
            self._send_held_jobs()

    def _send_held_jobs(self) -> None:
        """Send the jobs that were held back until the kernels were compiled."""
        self._kernels_ready = True
        for worker in self._workers:
            if worker.job:
                worker.send_job()
