import numpy as np
import pytest

from shinbo_cli.study.quality import sir_db, sparsity_percent


def test_sir_ignores_order_and_scale():
    truth = np.random.default_rng(0).random((4, 50))
    assert sir_db(truth, truth[[2, 0, 3, 1]] * [[1e-6], [2], [3], [1e6]]) > 250


def test_sir_is_the_mean_of_the_rows_ratios():
    estimate = np.array([[0, 1, 0.001], [1, 0, 0.1]])
    assert sir_db(np.eye(2, 3), estimate) == pytest.approx((60 + 20) / 2, abs=0.05)


def test_one_estimate_cannot_stand_for_two_rows_and_an_empty_one_scores_0():
    assert sir_db(np.eye(2, 3), np.array([[1, 0, 0.1], [0, 0, 0]])) == pytest.approx(10, abs=0.05)


def test_sparsity_counts_entries_up_to_a_millionth():
    assert sparsity_percent(np.array([[0, 1e-6, 2e-6, 1]])) == 50
