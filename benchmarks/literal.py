"""The paper's formulas written as they stand: the peer of `multi-round`, and the tests' oracle.

For sites of equal size. Tails come from Imhof's integral under SciPy's default quadrature.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.integrate import quad
from scipy.linalg import block_diag

from cocfed_shared.algebra.summary import Summary


def imhof(weights: np.ndarray, x: float) -> float:
    """P(Σ λ χ²₁ > x)."""
    weights, x = weights / weights.max(), x / weights.max()

    def integrand(u: float) -> float:
        angle = (np.arctan(weights * u).sum() - x * u) / 2
        return math.sin(angle) * math.exp(-np.log1p((weights * u) ** 2).sum() / 4) / u

    return 0.5 + quad(integrand, 0, np.inf, full_output=True)[0] / math.pi


def aee(theta: np.ndarray, V: np.ndarray) -> np.ndarray:
    return np.linalg.solve(V.sum(axis=0), np.einsum("kij,kj->i", V, theta))


def cochran(theta: np.ndarray, V: np.ndarray, joint_Q: np.ndarray, n: int) -> tuple[float, float]:
    """Proposition 1's statistic and p-value."""
    (K, p), total = theta.shape, V.sum(axis=0)
    H = np.kron(np.ones((K, K)), np.eye(p)) - block_diag(*(total @ np.linalg.inv(V)))
    T, V_bar = (aee(theta, V) - theta).ravel(), np.kron(np.eye(K), total)
    values, vectors = np.linalg.eigh(joint_Q)
    root = vectors * np.sqrt(values.clip(0)) @ vectors.T
    statistic = float(n * T @ V_bar.T @ V_bar @ T)
    return statistic, imhof(np.linalg.eigvalsh(root @ H.T @ H @ root).clip(0), statistic)


def multi_round(summaries: Sequence[Summary], alpha: float = 0.05) -> list[list[str]]:
    """Algorithm 1."""
    V, Q = np.array([s.V for s in summaries]), np.array([s.Q for s in summaries])
    replicates, n = np.stack([s.replicates for s in summaries], axis=1), summaries[0].n

    def integration_test(theta: np.ndarray, *pair: list[int]) -> float:
        estimates = np.array([aee(theta[block], V[block]) for block in pair])
        V_pair, Q_pair = (np.array([M[block].sum(axis=0) for block in pair]) for M in (V, Q))
        return cochran(estimates, V_pair, block_diag(*Q_pair), n)[1]

    blocks = [[k] for k in range(len(summaries))]
    if cochran(replicates[0], V, block_diag(*Q), n)[1] >= alpha:
        blocks = [list(range(len(summaries)))]
    for theta in replicates:
        kept = [blocks[0]]
        for block in blocks[1:]:
            p_values = [integration_test(theta, other, block) for other in kept]
            if max(p_values) >= alpha:
                kept[int(np.argmax(p_values))] += block
            else:
                kept.append(block)
        blocks = kept
    return [[summaries[k].site for k in sorted(block)] for block in blocks]
