"""The outer loop of a fit, from its start to its result."""

from collections.abc import Callable

import numpy as np

from shinbo_cli.nmf.methods import Fixed, Learned, Paper, Rows
from shinbo_cli.nmf.model import Fitness, Model
from shinbo_cli.nmf.plan import Plan
from shinbo_cli.nmf.result import Factorization
from shinbo_cli.nmf.scaling import Scaling, choose_scaling, spread_evenly
from shinbo_cli.nmf.starts import nndsvd, random_start

Progress = Callable[[float], object]

# Plain MU iterations that follow NNDSVD, which fits a squared error and not the divergence.
WARM_ITERATIONS = 20

# Steps that solve H for a known W, and the frames solved in one call.
SOLVE_STEPS = 16
SOLVE_FRAMES = 4096

# An iteration of SHINBO takes as long as this many of those steps; it sets the progress shown.
STEPS_PER_ITERATION = 10


def silent(_fraction: float) -> None:
    """The progress of a caller who wants none."""


def run(X: np.ndarray, plan: Plan, progress: Progress = silent) -> Factorization:
    """Factorize a matrix that has passed `checked_matrix`."""
    scaling, n = choose_scaling(X, plan.rank), X.shape[1]
    frames = min(n, plan.learn_frames or n)
    part = X if frames == n else X[:, spread_evenly(n, frames)]
    learning = plan.iterations * STEPS_PER_ITERATION * frames
    split = 1.0 if part is X else learning / (learning + SOLVE_STEPS * n)

    rule = _start(part, scaling, plan)
    table, converged = _iterate(rule, plan, lambda done: progress(split * done))
    H = rule.model.H
    if part is not X:
        H = _solve_activations(X, scaling, rule, lambda done: progress(split + (1 - split) * done))
    progress(1.0)

    W = rule.model.W / scaling.gain[:, None]
    peaks = W.max(axis=0)
    return Factorization(
        W=W / peaks,
        H=H * peaks[:, None],
        penalties=rule.penalties,
        iterations=len(table),
        converged=converged,
        method=plan.method,
        divergence_history=table[:, 0].copy(),
        response_history=table[:, 1].copy(),
        penalty_history=table[:, 2:].copy(),
    )


def _start(X: np.ndarray, scaling: Scaling, plan: Plan) -> Fixed:
    """The plan's method, on a start that is the same for every method."""
    rng = np.random.default_rng(plan.seed)
    if plan.init == "random":
        model = Model(X, scaling, *random_start(X.shape, plan.rank, rng), plan.threads)
    else:
        model = Model(X, scaling, *nndsvd(scaling.apply(X), plan.rank))
        _iterate(Fixed(model, 0.0), Plan(rank=plan.rank, iterations=WARM_ITERATIONS), silent)
    return _rule(model, X, scaling, plan, rng)


def _rule(
    model: Model, X: np.ndarray, scaling: Scaling, plan: Plan, rng: np.random.Generator
) -> Fixed:
    match plan.method:
        case "mu":
            return Fixed(model, plan.penalty)
        case "rows":
            return Rows(model, plan.penalty, plan.inner_iterations)
        case "paper":
            return Paper(model, plan.inner_iterations, X, scaling, rng)
    return Learned(model, plan.inner_iterations)


def _itakura_saito_spectra(model: Model, state: Fitness) -> np.ndarray:
    return model.W * (state.upper / state.lower)


def _euclidean_spectra(model: Model, _state: Fitness) -> np.ndarray:
    W, H = model.W.astype(np.float64), model.H.astype(np.float64)
    fitted = np.einsum("ik,kl->il", W, np.einsum("kj,lj->kl", H, H))
    return W * model.project_on_rows() / (fitted + np.outer(model.floor, H.sum(axis=1)))


W_UPDATES = {"itakura-saito": _itakura_saito_spectra, "euclidean": _euclidean_spectra}


def _iterate(rule: Fixed, plan: Plan, progress: Progress) -> tuple[np.ndarray, bool]:
    """Update W, then H and λ, until the divergence settles.

    Returns a row (divergence, response, λ...) for each iteration, and whether it settled.
    """
    model, new_spectra = rule.model, W_UPDATES[plan.w_update]
    rows: list[tuple[float, ...]] = []
    state, converged = model.measure(), False
    while len(rows) < plan.iterations and not converged:
        shares = np.einsum("ik,ik->k", model.W, state.lower)
        model.set_spectra(new_spectra(model, state))
        before, state = state, rule.update(shares)
        converged = _settled(before.divergence, state.divergence, plan.tol)
        if converged and plan.method != "paper" and rule.penalties.any():
            # Under a penalty the divergence may rise before it falls, and is still as it turns.
            converged = _settled(before.log_error, state.log_error, plan.tol)
        rows.append((state.divergence, rule.response, *rule.penalties.tolist()))
        progress(len(rows) / plan.iterations)
    return np.array(rows), converged


def _settled(before: float, after: float, tol: float) -> bool:
    return tol > 0 and abs(before - after) <= tol * before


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
