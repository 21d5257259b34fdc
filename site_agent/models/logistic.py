"""Logistic regression."""

import numpy as np

from shared.arrays import Floats
from shared.model import Model
from shared.refusals import Refusal
from site_agent.design import Design
from site_agent.models.basis import orthonormal_basis
from site_agent.models.fit import Fit, outcome, outcome_name, require_variation
from site_agent.models.smooth import estimate, smooth_fit
from site_agent.models.solvers.objective import Objective, Reals, RowLoss


def _slope(u: Reals, y: Reals) -> Reals:
    """expit(u) − y, as (1 − y) − 1 / (1 + eᵘ): NumPy vectorises `exp`, and SciPy not `expit`."""
    np.exp(u, out=u)
    u += 1
    np.divide(-1, u, out=u)
    u += 1 - y
    return u


def _curvature(u: Floats) -> Floats:
    odds = np.exp(-np.abs(u))
    return np.asarray(odds / np.square(1 + odds))


LOGISTIC = RowLoss(_slope, _curvature, escape=lambda y: 2 * y - 1)


def fit_logistic(design: Design, model: Model) -> Fit:
    y, name = outcome(design, model), outcome_name(model)
    others = np.count_nonzero((y != 0) & (y != 1))
    if others:
        raise Refusal(
            "invalid_value",
            name,
            f"A logistic outcome is 0 or 1, but `{name}` is neither in {others} rows. "
            "Recode it, declare its two levels, or write a comparison such as `(y > 0)`.",
        )
    require_variation(y, name)
    basis = orthonormal_basis(design.X, model)
    offset = 0.0 if design.offset is None else design.offset
    # The start is one Newton step from the model with a constant risk, which needs no Hessian.
    risk = y.mean()
    working = np.log(risk / (1 - risk)) + (y - risk) / max(risk * (1 - risk), 0.1) - offset
    objective = Objective(LOGISTIC, basis.Z, y, offset)
    beta = estimate(objective, basis.Z @ working / design.n, basis, model)
    return smooth_fit(objective, beta, basis)
