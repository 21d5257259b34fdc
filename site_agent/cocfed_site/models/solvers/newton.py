"""Newton's method for one fit: the full sample's, or a resample's that the batch gave up on."""

from collections.abc import Callable

import numpy as np

from cocfed_shared.algebra.arrays import SINGULAR, Floats
from cocfed_site.models.basis import gram
from cocfed_site.models.solvers.objective import Objective
from cocfed_site.models.solvers.separation import separating_direction

_MAX_ITERATIONS = 200
_MAX_TRIALS = 100
SETTLED = 1e-6
"""A step that moves no row's predictor by more is the last. It leaves about its own square."""
_NEAR = 1e-3
"""After a step this small the Hessian holds for one more."""
WEAK = 1e-6
"""Rounding in Z can give separated data a minimum, but only one at least this flat."""


def minimise(objective: Objective, start: Floats, weights: Floats | None = None) -> Floats | None:
    """The unique minimiser, or None where there is none or it cannot be reached.

    Convergence is judged on the step in each row's predictor, never on the gradient or the
    loss, which both vanish under separation. There every Newton step moves some predictor by 1
    or more: a smaller step would give positive weights under which the signed rows sum to zero,
    which Stiemke's lemma forbids. So convergence proves that the estimate exists.

    A resample's `weights` replace the objective's own.
    """
    Z, n = objective.Z, objective.Z.shape[1]
    weights = objective.weights if weights is None else weights

    def weighted(values: Floats) -> Floats:
        return values if weights is None else np.where(weights > 0, values * weights, 0)

    def slope_at(u: Floats) -> Floats:
        return weighted(objective.slope(u))

    beta, u, escapes = start, objective.predictor(start), objective.loss.escape is not None
    slope, reusable = slope_at(u), False
    # A robust loss's curvature is at most 1. The others have no such mark to be flat against.
    stiffest = 0.0 if escapes else 1.0
    for _ in range(_MAX_ITERATIONS):
        if not reusable:
            hessian = gram(Z, weighted(objective.loss.curvature(u)))
            if not np.isfinite(hessian).all():
                return None
            values, vectors = np.linalg.eigh(hessian)
            stiffest = max(stiffest, values[-1])
            flat = values[0] <= SINGULAR * stiffest
            if flat:
                if escapes:
                    return None
                # Too few residuals lie in a robust loss's bowl; borrow from reweighted squares.
                secants = np.where(u != 0, slope / u, 0)
                values, vectors = np.linalg.eigh(hessian + 1e-3 * gram(Z, secants))
                if not values[0] > SINGULAR * values[-1]:
                    return None
        step = -(vectors / values) @ (vectors.T @ (Z @ slope)) / n
        change = step @ Z
        if np.max(np.abs(change) / (1 + np.abs(u))) <= SETTLED:
            weak = values[0] <= WEAK * stiffest
            if flat or (weak and separating_direction(objective, weights) is not None):
                return None
            return np.asarray(beta + step)
        length, slope = line_search(slope_at, u, change, slope)
        if not length:
            return None
        beta, u = beta + length * step, u + length * change
        reusable = not (reusable or flat) and length == 1 and np.abs(change).max() <= _NEAR
    return None


def line_search(
    slope_at: Callable[[Floats], Floats], u: Floats, change: Floats, slope: Floats
) -> tuple[float, Floats]:
    """A step length near the minimum along `change` (0 if none is found), and the slopes there.

    The loss is convex, so its derivative along the line is enough. The loss itself would be
    swamped by a single outlier's. An overflow counts as a step too long.
    """
    descent = -float(slope @ change)
    low, high, length = 0.0, np.inf, 1.0
    for _ in range(_MAX_TRIALS if descent > 0 else 0):
        slope = slope_at(u + length * change)
        remaining = -float(slope @ change) / descent
        if -0.02 <= remaining <= 0.25:
            return length, slope
        low, high = (length, high) if remaining > 0 else (low, length)
        if high == np.inf:
            length *= 2
        elif low == 0:
            length *= max(1 / (1 - remaining), 0.1) if np.isfinite(remaining) else 0.1
        else:
            length = (low + high) / 2
    return 0.0, slope
