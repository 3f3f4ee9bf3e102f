from math import comb, exp

import pytest

from shinbo_cli.study.significance import kruskal_wallis_p, pairwise_p


def test_kruskal_wallis_matches_the_formula():
    # Rank sums 6, 15 and 24 give H = 7.2, and χ² with two degrees of freedom is exponential.
    p = kruskal_wallis_p({"a": [1, 2, 3], "b": [4, 5, 6], "c": [7, 8, 9]})
    assert p == pytest.approx(exp(-7.2 / 2))


def test_pairs_are_exact_and_corrected_for_their_number():
    p = pairwise_p({"a": [1, 4, 5, 8], "b": [2, 3, 6, 7], "c": [11, 12, 13, 14]})
    apart = 2 / comb(8, 4)
    assert p == pytest.approx({("a", "b"): 1, ("a", "c"): 1.5 * apart, ("b", "c"): 1.5 * apart})


def test_identical_scores_do_not_differ():
    samples = {"a": [3.0, 3.0], "b": [3.0, 3.0]}
    assert kruskal_wallis_p(samples) == 1
    assert pairwise_p(samples) == {("a", "b"): 1}
