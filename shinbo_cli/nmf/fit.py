"""The factorization X ≈ W H."""

from collections.abc import Callable

import numpy as np

from shinbo_cli.nmf.model import Model
from shinbo_cli.nmf.result import Factorization
from shinbo_cli.nmf.scaling import choose_scaling, spread_evenly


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
    learn_frames: int | None = None,
    progress: Callable[[float], object] | None = None,
) -> Factorization:
    """Factorize a nonnegative matrix under the Itakura-Saito divergence."""
    m, n = X.shape
    scaling = choose_scaling(X, X.max(axis=1).astype(np.float64))
    part = X[:, spread_evenly(n, learn_frames)] if learn_frames and n > learn_frames else X
    rng = np.random.default_rng(seed)
    W, H = (
        (1.5 * np.maximum(rng.standard_normal(shape), 0) + 0.5) / 2
        for shape in ((m, rank), (rank, part.shape[1]))
    )
    model = Model(part, scaling, W, H)
    penalties = np.full(rank, 0.03 if method == "shinbo" else penalty)
    state, history, converged = model.measure(), [], False
    energy = float(np.square(part * scaling.gain[:, None]).sum())
    while len(history) < iterations and not converged:
        shares = (model.W * state.lower).sum(axis=0)
        model.set_spectra(model.W * (state.upper / state.lower))
        weights = penalties**2 * shares / model.norms() ** 2
        if method == "mu":
            model.step_together(weights * model.norms())
        else:
            model.step_rows(weights, inner_iterations)
        before, state = state.divergence, model.measure()
        converged = abs(before - state.divergence) < tol * before
        history.append((state.divergence, state.squared_error / energy, *penalties))
        if progress:
            progress(len(history) / iterations)
    if part is not X:
        pull = weights * model.norms()
        model = Model(X, scaling, model.W, np.median(model.H, axis=1, keepdims=True) + 0.1)
        model.step_together(pull, 40)
    W = model.W / scaling.gain[:, None]
    peaks, table = W.max(axis=0), np.array(history)
    return Factorization(
        W / peaks, model.H * peaks[:, None], penalties, len(history), converged, method,
        table[:, 0], table[:, 1], table[:, 2:],
    )  # fmt: skip
