"""Where a fit starts."""

import numpy as np

# A multiplicative update cannot leave 0, so the zeros of NNDSVD get this share of the mean entry.
FILL = 0.01


def random_start(
    shape: tuple[int, int], rank: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Entries (1.5 · max(N(0, 1), 0) + 0.5) / 2, as in the paper."""
    W, H = rng.standard_normal((shape[0], rank)), rng.standard_normal((rank, shape[1]))
    return (1.5 * np.maximum(W, 0) + 0.5) / 2, (1.5 * np.maximum(H, 0) + 0.5) / 2


def nndsvd(X: np.ndarray, rank: int) -> tuple[np.ndarray, np.ndarray]:
    """Nonnegative double SVD (Boutsidis and Gallopoulos): the larger signed part of each term."""
    U, values, Vt = np.linalg.svd(X, full_matrices=False)
    W, H = np.empty((X.shape[0], rank)), np.empty((rank, X.shape[1]))
    for k in range(rank):
        parts = [(np.maximum(sign * U[:, k], 0), np.maximum(sign * Vt[k], 0)) for sign in (1, -1)]
        u, v = max(parts, key=lambda part: np.linalg.norm(part[0]) * np.linalg.norm(part[1]))
        W[:, k], H[k] = np.sqrt(values[k]) * u, np.sqrt(values[k]) * v
    return np.maximum(W, FILL * W.mean()), np.maximum(H, FILL * H.mean())
