import numpy as np
import pytest

from shinbo_cli.study.trials import sparse_factors, synthetic_trial


@pytest.mark.parametrize("rank", [1, 3, 6, 20])
def test_the_factors_have_the_papers_shape_and_density(rank):
    W, H = sparse_factors(rank, np.random.default_rng(rank))
    assert (W.shape, H.shape) == ((100, rank), (rank, 70))
    assert (np.mean(W > 0), np.mean(H > 0)) == pytest.approx((0.1, 0.7))
    assert np.linalg.matrix_rank(W @ H) == rank


def test_noise_of_the_stated_level_is_added_and_cut_off_at_0():
    clean, noisy = (synthetic_trial(3, noise, 0, 7).X for noise in (0, 0.05))
    assert np.std((noisy - clean)[clean > 0.2]) == pytest.approx(0.05, rel=0.1)
    assert np.mean(noisy[clean == 0] == 0) == pytest.approx(0.5, abs=0.03)
    assert not np.array_equal(clean, synthetic_trial(3, 0, 0, 8).X)
