import numpy as np
import pytest

from shinbo_cli.monitor.departure import first_departure
from tests.monitor.histories import readings


def points(changes):
    return dict(enumerate(readings(changes)))


WELL, FAULT = {}, {"status": "fault", "score": 40.0}
SILENT = {"status": "inconclusive", "rms": 0.0, "kurtosis": None}


@pytest.mark.parametrize(
    ("changes", "index"),
    [
        ([WELL] * 30, None),
        ([WELL] * 5 + [FAULT] * 3, 5),
        ([WELL] * 5 + [FAULT] * 2, None),
        ([WELL] * 5 + [FAULT] * 3 + [WELL] * 20, None),
        ([WELL] * 5 + [FAULT] * 2 + [WELL] * 5 + [FAULT] * 4, 12),
        ([WELL] * 5 + [FAULT] * 12 + [WELL] * 50, 5),
        ([WELL] * 5 + [FAULT, SILENT, FAULT, SILENT, FAULT], 5),
        ([SILENT] * 5 + [WELL] * 10, None),
        ([FAULT] * 10, None),
        ([FAULT] * 5 + [FAULT | {"score": 200.0}] * 3, 5),
        ([WELL] * 5 + [{"score": 9.0}] * 5, None),
        ([WELL] * 5 + [{"rms": 1.2}] * 5, None),
        ([WELL] * 5 + [{"rms": 0.1}] * 5, None),
        ([WELL] * 5 + [{"kurtosis": 5.0}] * 5, 5),
        ([WELL] * 5 + [{"rms": 9.81, "unit": "m/s2"}] * 5, None),
        ([{"rms": 1.01**day} for day in range(100)], 40),  # day 9.5 + 4 × 1.4826 × 5 days
    ],
)
def test_first_lasting_departure(changes, index):
    departure = first_departure(points(changes))
    assert (departure and departure.index) == index


def test_the_reason_gives_the_baseline_and_the_new_value():
    departure = first_departure(points([WELL] * 4 + [{"status": "suspect", "rms": 2.0}] * 3))
    assert departure.reason == "status from no fault to suspect; RMS from 1 to 2"


def test_a_restless_machine_seldom_departs_and_a_real_step_is_found():
    false = found = 0
    for seed in range(100):
        rms = np.random.default_rng(seed).lognormal(0, 0.2, 100)
        false += first_departure(points([{"rms": value} for value in rms])) is not None
        rms[50:] *= 5
        departure = first_departure(points([{"rms": value} for value in rms]))
        found += departure is not None and departure.index == 50
    assert false <= 2
    assert found >= 95
