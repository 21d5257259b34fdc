"""Other libraries' fits, each set up as a careful user would for a bootstrap.

A peer gets only the rows that a resample holds, with their counts as weights where it takes
weights, and starts from the full sample's estimate where it can.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import statsmodels.api as sm
from glum import GeneralizedLinearRegressor
from sklearn.linear_model import (
    HuberRegressor,
    LinearRegression,
    LogisticRegression,
    PoissonRegressor,
    Ridge,
)

from cocfed_shared.algebra.arrays import Floats


@dataclass(frozen=True)
class Job:
    """One fit. X is in row order, from which rows are quickest to pick."""

    X: Floats
    y: Floats
    counts: Any = None
    start: Any = None
    tolerance: float = 1e-10

    def weighted(self) -> tuple[Floats, Floats, Any]:
        if self.counts is None:
            return self.X, self.y, None
        rows = np.flatnonzero(self.counts)
        return self.X.take(rows, axis=0), self.y[rows], self.counts[rows].astype(float)

    def repeated(self) -> tuple[Floats, Floats]:
        if self.counts is None:
            return self.X, self.y
        return self.X.repeat(self.counts, axis=0), self.y.repeat(self.counts)


Peer = Callable[[Job], Floats]
"""Returns the coefficients, followed by anything else that its warm start needs."""


def _glum(family: str, solver: str, job: Job) -> Floats:
    X, y, weights = job.weighted()
    model = GeneralizedLinearRegressor(
        family=family,
        alpha=0,
        solver=solver,
        fit_intercept=False,
        start_params=job.start,
        gradient_tol=job.tolerance,
    )
    return model.fit(X, y, sample_weight=weights).coef_


def _sklearn_glm(make: Callable[..., Any], solver: str, job: Job) -> Floats:
    X, y, weights = job.weighted()
    model = make(solver=solver, fit_intercept=False, tol=job.tolerance, warm_start=True)
    if job.start is not None:
        model.coef_ = job.start[None].copy() if make is _LOGISTIC else job.start.copy()
    return model.fit(X, y, sample_weight=weights).coef_.ravel()


def _sklearn_direct(make: Callable[..., Any], job: Job) -> Floats:
    X, y, weights = job.weighted()
    model = make(fit_intercept=False, copy_X=job.counts is None)
    return model.fit(X, y, sample_weight=weights).coef_


def _sklearn_huber(job: Job) -> Floats:
    """This one estimates its scale along with the coefficients, and has no way to hold it."""
    X, y, weights = job.weighted()
    model = HuberRegressor(alpha=0, fit_intercept=False, tol=job.tolerance, warm_start=True)
    if job.start is not None:
        model.coef_, model.scale_, model.intercept_ = job.start[:-1], job.start[-1], 0.0
    model.fit(X, y, sample_weight=weights)
    return np.append(model.coef_, model.scale_)


def _statsmodels_glm(family: Any, job: Job) -> Floats:
    X, y, weights = job.weighted()
    model = sm.GLM(y, X, family, freq_weights=weights, hasconst=True)
    return model.fit(job.start, tol=job.tolerance, tol_criterion="params").params


def _statsmodels_discrete(make: Callable[..., Any], job: Job) -> Floats:
    X, y = job.repeated()
    model = make(y, X, check_rank=False, hasconst=True)
    return model.fit(job.start, tol=job.tolerance, disp=False, skip_hessian=True).params


def _statsmodels_wls(job: Job) -> Floats:
    X, y, weights = job.weighted()
    return sm.WLS(y, X, 1.0 if weights is None else weights, hasconst=True).fit("qr").params


def _statsmodels_rlm(job: Job) -> Floats:
    X, y = job.repeated()
    settings = {"conv": "coefs", "tol": job.tolerance}
    if job.start is not None:
        settings |= {"start_params": job.start[:-1], "start_scale": job.start[-1]}
    result = sm.RLM(y, X, hasconst=True).fit(update_scale=job.start is None, **settings)
    return np.append(result.params, result.scale)


def quantreg(job: Job) -> Floats:
    """It takes neither weights nor a start."""
    X, y = job.repeated()
    return sm.QuantReg(y, X, hasconst=True).fit(q=0.5).params


_LOGISTIC = partial(LogisticRegression, C=np.inf)
_POISSON = partial(PoissonRegressor, alpha=0)


def _glm_peers(family: str, sklearn: Any, glm: Any, discrete: Any) -> dict[str, Peer]:
    return {
        "glum (irls-ls)": partial(_glum, family, "irls-ls"),
        "glum (lbfgs)": partial(_glum, family, "lbfgs"),
        "scikit-learn (newton-cholesky)": partial(_sklearn_glm, sklearn, "newton-cholesky"),
        "scikit-learn (lbfgs)": partial(_sklearn_glm, sklearn, "lbfgs"),
        "statsmodels (GLM)": partial(_statsmodels_glm, glm),
        f"statsmodels ({discrete.__name__})": partial(_statsmodels_discrete, discrete),
    }


PEERS: dict[str, dict[str, Peer]] = {
    "logistic": _glm_peers("binomial", _LOGISTIC, sm.families.Binomial(), sm.Logit),
    "poisson": _glm_peers("poisson", _POISSON, sm.families.Poisson(), sm.Poisson),
    "linear": {
        "glum (irls-ls)": partial(_glum, "normal", "irls-ls"),
        "scikit-learn (LinearRegression)": partial(_sklearn_direct, LinearRegression),
        "scikit-learn (Ridge at 0)": partial(_sklearn_direct, partial(Ridge, 0, solver="cholesky")),
        "statsmodels (WLS)": _statsmodels_wls,
    },
    "robust": {
        "scikit-learn (HuberRegressor)": _sklearn_huber,
        "statsmodels (RLM)": _statsmodels_rlm,
    },
}
