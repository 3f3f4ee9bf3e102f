"""The factorization X ≈ W H, as callers see it."""

import numpy as np

from shinbo_cli.checks import require_positive, require_whole
from shinbo_cli.errors import SettingsError
from shinbo_cli.measure.settings import METHODS
from shinbo_cli.nmf.algorithm import W_UPDATES, Progress, run, silent
from shinbo_cli.nmf.checks import checked_matrix
from shinbo_cli.nmf.plan import Plan
from shinbo_cli.nmf.result import Factorization

# Ctrl-C is heard between kernel calls, and one call holds all the inner steps of an iteration.
MAX_INNER_ITERATIONS = 100

# λ = 1 already halves a row; far beyond it the factors only underflow.
MAX_FIXED_PENALTY = 100.0


def factorize(
    X: np.ndarray,
    rank: int,
    *,
    method: str = "shinbo",
    iterations: int = 100,
    inner_iterations: int = 4,
    tol: float = 1e-6,
    init: str = "random",
    seed: int = 0,
    penalty: float = 0.0,
    w_update: str = "itakura-saito",
    learn_frames: int | None = None,
    progress: Progress | None = None,
) -> Factorization:
    """Factorize a nonnegative matrix as W @ H under the Itakura-Saito divergence.

    The same arguments give the same bits on any number of threads.

    Args:
        X: (frequencies, frames) power, in any unit.
        rank: Number of components.
        method: "shinbo" learns a penalty for each row of H; "mu" is the multiplicative update with
            a fixed penalty; "paper" is SHINBO with the penalty, response and step as published.
        iterations: The most outer iterations.
        inner_iterations: Steps on each row of H in an iteration. "mu" always takes one.
        tol: Stop when the divergence, and under a penalty the response too, changes by no more
            than this fraction in an iteration; 0 never stops early.
        init: "random", or "nndsvd" followed by a few iterations of plain MU.
        seed: Seeds the random start.
        penalty: λ for "mu". λ² is about the fraction by which it shrinks a row.
        w_update: "itakura-saito", or "euclidean" for the update that the paper prints.
        learn_frames: If X has more frames than this, learn W and the penalties on so many, spread
            over the record, and then solve H for all. The histories describe the learning.
        progress: Called with the fraction done.

    Raises:
        SettingsError: An argument is impossible.
        InputError: X is not a finite nonnegative matrix of at least this rank, or is all zeros.
    """
    _require_choice("method", method, METHODS)
    _require_choice("init", init, ("random", "nndsvd"))
    _require_choice("w_update", w_update, tuple(W_UPDATES))
    require_whole("rank", rank, 1)
    require_whole("iterations", iterations, 1)
    require_whole("inner_iterations", inner_iterations, 1, MAX_INNER_ITERATIONS)
    require_whole("seed", seed, 0)
    require_positive("tol", tol, or_zero=True)
    require_positive("penalty", penalty, or_zero=True)
    if penalty > MAX_FIXED_PENALTY:
        raise SettingsError(f"penalty must be at most {MAX_FIXED_PENALTY:g}, not {penalty}")
    if penalty and method != "mu":
        raise SettingsError(f"a fixed penalty needs method mu; {method} learns its own")
    if learn_frames is not None:
        require_whole("learn_frames", learn_frames, rank)
    plan = Plan(
        rank=int(rank),
        method=method,
        iterations=int(iterations),
        inner_iterations=int(inner_iterations),
        tol=float(tol),
        init=init,
        seed=int(seed),
        penalty=float(penalty),
        w_update=w_update,
        learn_frames=None if learn_frames is None else int(learn_frames),
    )
    return run(checked_matrix(X, rank), plan, progress or silent)


def _require_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise SettingsError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
