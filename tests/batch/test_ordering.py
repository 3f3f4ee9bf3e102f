import random

from hypothesis import given
from hypothesis import strategies as st

from shinbo_cli.batch.ordering import in_order


class Shuffler:
    """Ends its jobs in a random order."""

    def __init__(self, size, seed):
        self.size, self.random, self.running, self.most = size, random.Random(seed), [], 0

    def has_room(self):
        return len(self.running) < self.size

    def start(self, job):
        self.running.append(job)
        self.most = max(self.most, len(self.running))

    def wait(self):
        job = self.running.pop(self.random.randrange(len(self.running)))
        return [(job, -job)]


@given(st.integers(0, 600), st.integers(1, 9), st.integers(0, 99))
def test_results_keep_the_order_of_the_jobs_and_the_runner_is_kept_full(count, size, seed):
    runner, jobs = Shuffler(size, seed), range(1, count + 1)
    assert list(in_order(runner, jobs)) == [(job, -job) for job in jobs]
    assert runner.most == min(size, count)
