"""Choosing where jobs run: in this process, on worker processes or on a cluster."""

from collections.abc import Generator, Iterable
from contextlib import closing

from shinbo_cli.batch.job import Job, Listener, Outcome, run_job
from shinbo_cli.batch.ordering import in_order

Results = Generator[tuple[Job, Outcome], None, None]

# Each worker may need half a gigabyte on a long recording, so more than this must be asked for.
MOST_DEFAULT_JOBS = 8


def run_here(jobs: Iterable[Job], listener: Listener) -> Results:
    for job in jobs:
        yield job, run_job(job, listener)


def run_on_workers(jobs: Iterable[Job], listener: Listener, size: int) -> Results:
    from shinbo_cli.batch.process_pool import Pool

    with closing(Pool(size, listener)) as pool:
        yield from in_order(pool, jobs)


def run_on_cluster(jobs: Iterable[Job], address: str) -> Results:
    from shinbo_cli.batch.cluster import Cluster

    with closing(Cluster(address)) as cluster:
        yield from in_order(cluster, jobs)
