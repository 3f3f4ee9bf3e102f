"""What a worker process does: take jobs from its pipe, and never outlive its parent."""

import multiprocessing
import os
import signal
import threading
import warnings
from contextlib import suppress
from multiprocessing.connection import Connection

from shinbo_cli import system
from shinbo_cli.batch.job import Listener, run_job

COMPILING, PREPARED = "compiling", "prepared"
"""The messages besides a fraction done and an Outcome."""


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _warm_up(pipe: Connection, threads: int, *, first: bool) -> None:
    """Only the first worker may compile. The others import meanwhile, and then find its cache."""
    from shinbo_cli.nmf.runtime import limit_threads, prepare

    limit_threads(threads)
    if first:
        prepare(lambda: pipe.send(COMPILING))


def serve(pipe: Connection, threads: int, first: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C for all
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    warnings.simplefilter("ignore")
    system.keep_freed_memory()
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"
    with suppress(Exception):  # each job meets the same failure, and reports it
        _warm_up(pipe, threads, first=first)
    listener = Listener(lambda fraction: pipe.send(float(fraction)))
    with suppress(EOFError, OSError):
        if first:
            pipe.send(PREPARED)
        while True:
            pipe.send(run_job(pipe.recv(), listener))
