"""The M-estimator that the linear, logistic, Poisson and robust families share."""

from functools import cache

import numpy as np

from cocfed_shared.algebra.arrays import Floats
from cocfed_shared.documents.model import Model
from cocfed_shared.documents.refusals import Refusal
from cocfed_site.models.basis import Basis
from cocfed_site.models.fit import Fit, Weights, outcome_name
from cocfed_site.models.solvers.batch import BatchRefit
from cocfed_site.models.solvers.newton import minimise
from cocfed_site.models.solvers.objective import Objective
from cocfed_site.models.solvers.separation import separating_direction


def estimate(objective: Objective, start: Floats, basis: Basis, model: Model) -> Floats:
    """The objective's minimiser, or a refusal that says why there is none."""
    beta = minimise(objective, start)
    if beta is not None:
        return beta
    direction = separating_direction(objective)
    if direction is None:
        raise Refusal(
            "no_convergence",
            detail="The fit found no unique estimate. Look for extreme values in the model's "
            "columns, and for levels with very few rows.",
        )
    # The terms stay out of the subject: they would tell the outcome of a whole group of patients.
    shares = np.abs(basis.theta(direction)) * np.linalg.norm(basis.root, axis=1)
    terms = [f"`{model.terms[j]}`" for j in np.flatnonzero(shares > 1e-6 * shares.max())]
    raise Refusal(
        "separation",
        detail=f"`{outcome_name(model)}` is predicted perfectly in some rows by {', '.join(terms)}"
        ", so a coefficient is infinite. Drop a term, or join rare levels.",
    )


def smooth_fit(objective: Objective, beta: Floats, basis: Basis, *, unit: float = 1.0) -> Fit:
    """The fit at the minimiser `beta`: V̂ = mean of ℓ″ x xᵀ, and Q̂ = mean of ℓ′² x xᵀ.

    `unit` is what the objective divided the outcome by.
    """
    u = objective.predictor(beta)
    curvatures = objective.loss.curvature(u)
    V = basis.root @ basis.root.T if (curvatures == 1).all() else basis.moment(curvatures)
    Q = basis.moment(np.square(objective.slope(u))) * unit**2

    @cache
    def batch() -> BatchRefit:
        return BatchRefit(objective, beta, u, basis.whitener @ V @ basis.whitener.T)

    def refit(weights: Weights) -> Floats:
        return basis.theta(batch()(weights)) * unit

    return Fit(basis.theta(beta) * unit, V, Q, refit)
