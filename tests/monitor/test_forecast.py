import math

import numpy as np
import pytest

from shinbo_cli.monitor.forecast import forecast
from shinbo_cli.monitor.watcher import Watcher
from tests.monitor.histories import STOPPED, readings

DAY_S = 86_400


def forecast_after(values, *more):
    watcher, series = Watcher(), readings([{"rms": value} for value in values] + list(more))
    for reading in series:
        watcher.judge(reading)
    return forecast(watcher, series[-1])


@pytest.mark.parametrize("growth", [lambda day: 1.03**day, lambda day: 1 + 0.04 * day])
def test_the_interval_holds_the_true_time_of_steady_growth(growth):
    held = 0
    for seed in range(20):
        noise = np.random.default_rng(seed).lognormal(0, 0.02, 48)
        found = forecast_after(noise * [growth(max(0, day - 29)) for day in range(48)])
        assert (found.level, found.limit) == ("alert", pytest.approx(2, rel=0.03))
        days = next(day for day in range(999) if growth(18 + day) >= found.limit)
        held += found.earliest_s <= days * DAY_S <= found.latest_s < 20 * DAY_S
    assert held >= 19


@pytest.mark.parametrize(
    "values",
    [
        [1.0] * 50,
        [1.0] * 30 + [1.02**day for day in range(14)],
        [1.0] * 40 + [1.7] * 6,
        [1.0] * 30 + [1.03 ** min(day, 18) for day in range(40)],
        [1.0] * 30 + [1.1, 1.3, 1.6],
        [1.5 + 0.4 * math.sin(day) for day in range(60)],
        [0.98**day for day in range(50)],
    ],
    ids=["flat", "far off", "step", "plateau", "sudden", "swinging", "falling"],
)
def test_there_is_none_without_steady_growth(values):
    assert forecast_after(values) is None


def test_slow_growth_is_seen_through_frequent_readings_but_not_across_a_jump():
    slow = [1.001**day for day in range(500)]
    found = forecast_after(slow)
    assert found.earliest_s < (math.log(found.limit, 1.001) - 499) * DAY_S < found.latest_s
    assert forecast_after([*slow, 1.95]) is None


def test_there_is_none_for_a_stopped_machine():
    growing = [1.03 ** max(0, day - 29) for day in range(48)]
    assert forecast_after(growing) and not forecast_after(growing, STOPPED)
