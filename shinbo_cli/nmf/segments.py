"""A long recording, segment by segment: learn W on a few frames, then solve H for all."""

from dataclasses import dataclass

import numpy as np

from shinbo_cli.nmf.driver import SOLVE_STEPS, Plan, _iterate, _rule, _start, silent
from shinbo_cli.nmf.model import Model
from shinbo_cli.nmf.result import Factorization
from shinbo_cli.nmf.scaling import Scaling, choose_scaling

REVIVAL = 1e-3
START_STEPS = 8
REFINE_STEPS = 3


@dataclass(frozen=True, eq=False)
class Basis:
    """W and the penalties, as learned on a sample of frames."""

    fit: Factorization
    bins: slice
    pull: np.ndarray


def learn(
    X: np.ndarray, plan: Plan, *, start: Basis | None = None, bins: slice = slice(None)
) -> Basis:
    """Learn W and the penalties on the rows `bins` of X, then fill in the other rows of W."""
    full = choose_scaling(X, plan.rank)
    scaling, part = Scaling(full.gain[bins], full.floor[bins], full.zero[bins]), X[bins]
    if start is None:
        rule = _start(part, scaling, plan)
    else:
        W = start.fit.W[bins] * scaling.gain[:, None]
        W = np.maximum(W / W.max(axis=0), REVIVAL)
        model = Model(part, scaling, W, np.ones((plan.rank, 1)), plan.threads)
        model.step_together(np.zeros(plan.rank), START_STEPS)
        rule = _rule(model, part, scaling, plan, np.random.default_rng(plan.seed))
        rule.penalties = start.fit.penalties.copy()
    table, converged = _iterate(rule, plan, silent)
    W, H = rule.model.W.astype(np.float64), rule.model.H
    if len(part) < len(X):
        rows = np.arange(len(X))
        known = W / scaling.gain[:, None]
        W = np.exp([np.interp(rows, rows[bins], np.log(w)) for w in known.T]).T * full.gain[:, None]
        model = Model(X, full, W, H, plan.threads)
        for _ in range(REFINE_STEPS):
            state = model.measure()
            model.W[:] = np.maximum(model.W * (state.upper / state.lower), 1e-12)
        W = model.W / full.gain[:, None]
        W[bins] = known
    else:
        W = W / scaling.gain[:, None]
    peaks = W.max(axis=0)
    fit = Factorization(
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
    return Basis(fit, bins, rule.pull / peaks)


def solve_activations(
    X: np.ndarray, basis: Basis, *, steps: int = SOLVE_STEPS, threads: int | None = None
) -> np.ndarray:
    """H for every frame of X, which holds only the rows `basis.bins`."""
    scaling = choose_scaling(X, len(basis.pull))
    W = basis.fit.W[basis.bins] * scaling.gain[:, None]
    peaks = W.max(axis=0)
    typical = basis.fit.H.mean(axis=1) * peaks
    model = Model(X, scaling, W / peaks, typical[:, None], threads)
    model.step_together(basis.pull / peaks, steps)
    return model.H / peaks[:, None]
