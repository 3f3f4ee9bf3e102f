"""The factorization X ≈ W H: its start, its loop and its result."""

from collections.abc import Callable

import numpy as np

from shinbo_cli.errors import SettingsError
from shinbo_cli.nmf.checks import check_choice, check_count, check_number, checked_matrix
from shinbo_cli.nmf.methods import Fixed, Learned, Paper
from shinbo_cli.nmf.model import Measurement, Model
from shinbo_cli.nmf.result import Factorization
from shinbo_cli.nmf.scaling import Scaling, choose_scaling, spread_evenly
from shinbo_cli.nmf.starts import nndsvd, random_start

Progress = Callable[[float], object]
SpectraUpdate = Callable[[Model, Measurement], np.ndarray]

METHODS = ("shinbo", "mu", "paper")

# Ctrl-C is heard between kernel calls, and one call holds all the inner steps of an iteration.
MAX_INNER_ITERATIONS = 100

# λ = 1 already halves a row; far beyond it the factors only underflow.
MAX_FIXED_PENALTY = 100.0

# Plain MU iterations that follow NNDSVD, which fits a squared error and not the divergence.
WARM_ITERATIONS = 20

# Steps that solve H for a known W, and the frames solved in one call.
SOLVE_STEPS = 24
SOLVE_FRAMES = 8192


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
        tol: Stop when the divergence changes by no more than this fraction; 0 never stops early.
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
    check_choice("method", method, METHODS)
    check_choice("init", init, ("random", "nndsvd"))
    check_choice("w_update", w_update, tuple(W_UPDATES))
    check_count("rank", rank, 1)
    check_count("iterations", iterations, 1)
    check_count("inner_iterations", inner_iterations, 1, MAX_INNER_ITERATIONS)
    check_count("seed", seed, 0)
    check_number("tol", tol)
    check_number("penalty", penalty, MAX_FIXED_PENALTY)
    if penalty and method != "mu":
        raise SettingsError(f"method {method} learns its penalties; a fixed one needs method mu")
    if learn_frames is not None:
        check_count("learn_frames", learn_frames, rank)
    rank, steps = int(rank), int(inner_iterations)
    X = checked_matrix(X, rank)

    scaling, rng = choose_scaling(X, rank), np.random.default_rng(seed)
    part = _learning_frames(X, learn_frames)
    model = start(part, scaling, rank, init, rng)
    if method == "mu":
        rule = Fixed(model, penalty)
    elif method == "paper":
        rule = Paper(model, steps, part, scaling, rng)
    else:
        rule = Learned(model, steps)

    # One step on all rows costs about a tenth of an iteration of SHINBO.
    solving = 0.0 if part is X else SOLVE_STEPS * X.size / 10
    split = iterations * part.size / (iterations * part.size + solving)
    report = progress or (lambda _fraction: None)
    table, converged = iterate(
        rule, iterations, tol, W_UPDATES[w_update], lambda done: report(split * done)
    )
    H = model.H
    if part is not X:
        H = _solve_activations(X, scaling, rule, lambda done: report(split + (1 - split) * done))
    report(1.0)

    W = model.W / scaling.gain[:, None]
    peaks = W.max(axis=0)
    return Factorization(
        W=W / peaks,
        H=H * peaks[:, None],
        penalties=rule.penalties,
        iterations=len(table),
        converged=converged,
        method=method,
        divergence_history=table[:, 0].copy(),
        response_history=table[:, 1].copy(),
        penalty_history=table[:, 2:].copy(),
    )


def _itakura_saito_spectra(model: Model, state: Measurement) -> np.ndarray:
    return model.W * (state.upper / state.lower)


def _euclidean_spectra(model: Model, _state: Measurement) -> np.ndarray:
    W, H = model.W.astype(np.float64), model.H.astype(np.float64)
    fitted = np.einsum("ik,kl->il", W, np.einsum("kj,lj->kl", H, H))
    return W * model.project_on_rows() / (fitted + np.outer(model.floor, H.sum(axis=1)))


W_UPDATES = {"itakura-saito": _itakura_saito_spectra, "euclidean": _euclidean_spectra}


def start(X: np.ndarray, scaling: Scaling, rank: int, init: str, rng: np.random.Generator) -> Model:
    if init == "random":
        return Model(X, scaling, *random_start(X.shape, rank, rng))
    model = Model(X, scaling, *nndsvd(scaling.apply(X), rank))
    iterate(Fixed(model, 0.0), WARM_ITERATIONS, 0.0)
    return model


def iterate(
    rule: Fixed,
    iterations: int,
    tol: float,
    new_spectra: SpectraUpdate = _itakura_saito_spectra,
    progress: Progress | None = None,
) -> tuple[np.ndarray, bool]:
    """Update W, then H and λ, until the divergence settles.

    Returns a row (divergence, response, λ...) for each iteration, and whether it settled.
    """
    model, rows, converged = rule.model, list[tuple[float, ...]](), False
    state = model.measure()
    while len(rows) < iterations and not converged:
        shares = (model.W * state.lower).sum(axis=0)
        model.set_spectra(new_spectra(model, state))
        before, state = state.divergence, rule.update(shares)
        converged = bool(tol > 0 and abs(before - state.divergence) <= tol * before)
        rows.append((state.divergence, rule.response, *rule.penalties.tolist()))
        if progress:
            progress(len(rows) / iterations)
    return np.array(rows), converged


def _learning_frames(X: np.ndarray, count: int | None) -> np.ndarray:
    if count is None or X.shape[1] <= count:
        return X
    return X[:, spread_evenly(X.shape[1], count)]


def _solve_activations(
    X: np.ndarray, scaling: Scaling, rule: Fixed, progress: Progress
) -> np.ndarray:
    """H for every frame, under the W and the penalties that were learned on some of them."""
    n, typical = X.shape[1], rule.model.H.mean(axis=1, keepdims=True)
    H = np.empty((len(typical), n), np.float32)
    for first in range(0, n, SOLVE_FRAMES):
        span = slice(first, first + SOLVE_FRAMES)
        model = Model(X[:, span], scaling, rule.model.W, typical)
        model.step_together(rule.pull, SOLVE_STEPS)
        H[:, span] = model.H
        progress(min(1.0, span.stop / n))
    return H
