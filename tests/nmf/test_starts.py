import numpy as np
import pytest
from numpy.testing import assert_allclose

from shinbo_cli.nmf.starts import nndsvd, random_start


def test_the_random_start_is_the_papers_clipped_normal():
    for factor in random_start((5000, 5000), 4, np.random.default_rng(0)):
        assert factor.min() == 0.25
        assert np.mean(factor == 0.25) == pytest.approx(0.5, abs=0.02)
        assert factor.mean() == pytest.approx(0.25 + 0.75 / np.sqrt(2 * np.pi), abs=0.01)


def test_nndsvd_recovers_separate_blocks_and_leaves_no_zero():
    X = np.kron(np.diag([3.0, 2.0, 1.0]), np.ones((4, 5)))
    W, H = nndsvd(X, 3)
    assert_allclose(W @ H, X, atol=0.02)
    assert min(W.min(), H.min()) > 0
