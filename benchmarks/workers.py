"""Spreading a benchmark's cases over the cores."""

import multiprocessing
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any
from unittest import mock


def in_workers(work: Callable[[Any], Any], cases: Iterable[Any], jobs: int) -> Iterator[Any]:
    """Yield the result of each case in order, from processes of one thread each."""
    with (
        mock.patch.dict(os.environ, NUMBA_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1"),
        ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool,
    ):
        yield from pool.map(work, cases)
