"""Undo a tree's early mistakes, by moving one site at a time to the block where it fits best."""

from typing import NamedTuple

import numpy as np

from cocfed_coordinator.inference.wald import distances
from cocfed_shared.algebra.arrays import Floats, Ints

_LEAST_GAIN = 1e-9
"""A move must gain this share of what the site cost, which is more than rounding."""
_BATCH = 12


class Step(NamedTuple):
    site: int
    block: int
    gain: float


class Reassigner:
    """Lowers the summed within-block statistic of sites with these (K, p, p) covariances."""

    def __init__(self, covariance: Floats, precision: Floats) -> None:
        self.covariance = covariance
        self.precision = precision
        self.sharpest = np.linalg.eigvalsh(precision)[:, -1]

    def improve(self, theta: Floats, labels: Ints) -> tuple[Ints, list[Step]]:
        """Make the move that gains most, until none gains. A singleton stays where it is."""
        if not labels.any():
            return labels, []
        costs, steps, visited = _Costs(self, theta, labels.copy()), [], set()
        # Only rounding can lead back to a partition already visited.
        while (state := costs.labels.tobytes()) not in visited and (step := costs.best_step()):
            visited.add(state)
            costs.move(step.site, step.block)
            steps.append(step)
        return costs.labels, steps


class _Costs:
    """What each site would save by leaving its block, and add by joining each other one.

    Both are two-block statistics, which take a solve. But with q = dᵀ Σ_k⁻¹ d and
    ρ = λ_max(Σ_k⁻¹) λ_max(Σ_block), leaving saves at most q / (1 − ρ) and joining adds at least
    q / (1 + ρ). Entries start as these hopeful bounds, and only the leaders are made exact.
    """

    def __init__(self, sites: Reassigner, theta: Floats, labels: Ints) -> None:
        self.sites, self.theta, self.labels = sites, theta, labels
        (K, p), L = theta.shape, int(labels.max()) + 1
        self.scores = (sites.precision @ theta[..., None])[..., 0]
        self.mean, self.covariance = np.empty((L, p)), np.empty((L, p, p))
        self.leave, self.leave_exact = np.empty(K), np.empty(K, dtype=bool)
        self.join, self.join_exact = np.empty((L, K)), np.empty((L, K), dtype=bool)
        for blocks in np.array_split(np.arange(L), -(-L // 32)):
            self._bound(blocks)

    def best_step(self) -> Step | None:
        while True:
            gain = self.leave * (1 - _LEAST_GAIN) - self.join.min(axis=0)
            hopeful = np.flatnonzero(gain > _LEAST_GAIN)
            if not hopeful.size:
                return None
            count = _BATCH + int(np.isinf(gain[hopeful]).sum())
            leaders = hopeful[np.argsort(-gain[hopeful], kind="stable")[:count]]
            targets = self.join[:, leaders].argmin(axis=0)
            site, block = int(leaders[0]), int(targets[0])
            if self.leave_exact[site] and self.join_exact[block, site]:
                return Step(site, block, float(self.leave[site] - self.join[block, site]))
            self._refine(leaders, targets)

    def move(self, site: int, block: int) -> None:
        changed = np.array([self.labels[site], block])
        self.labels[site] = block
        self._bound(changed)

    def _bound(self, blocks: Ints) -> None:
        """Pool `blocks` afresh, and reset their entries to the bounds."""
        inside = self.labels == blocks[:, None]
        precision, (K, p) = self.sites.precision, self.theta.shape
        weights = inside.astype(np.float64)
        covariance = np.linalg.inv((weights @ precision.reshape(K, -1)).reshape(-1, p, p))
        mean = (covariance @ (weights @ self.scores)[..., None])[..., 0]
        self.mean[blocks], self.covariance[blocks] = mean, covariance
        pulls = (mean @ precision.reshape(-1, p).T).reshape(-1, K, p)
        q = np.einsum("bki,bki->bk", self.scores - pulls, self.theta - mean[:, None])
        rho = np.linalg.eigvalsh(covariance)[:, -1:] * self.sites.sharpest
        self.join[blocks] = np.where(inside, np.inf, q / (1 + rho))
        self.join_exact[blocks] = False
        b, k = np.nonzero(inside)
        room = 1 - rho[b, k]
        saved = np.divide(q[b, k], room, out=np.full(len(k), np.inf), where=room > 0)
        self.leave[k] = np.where(inside.sum(axis=1)[b] == 1, 0.0, saved)
        self.leave_exact[k] = False

    def _refine(self, sites: Ints, targets: Ints) -> None:
        own, theta = self.sites.covariance[sites], self.theta[sites]
        self.join[targets, sites] = distances(
            theta - self.mean[targets], own + self.covariance[targets]
        )
        self.join_exact[targets, sites] = True
        home = self.labels[sites]
        self.leave[sites] = distances(theta - self.mean[home], own - self.covariance[home])
        self.leave_exact[sites] = True
