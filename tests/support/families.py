"""Every model at a known truth, and fits of it by code that shares nothing with ours."""

from statistics import NormalDist

import numpy as np
import statsmodels.api as sm
from scipy import optimize, sparse, special

from cocfed_shared.documents.model import Model
from cocfed_site.models.design import Design
from cocfed_site.models.resampling import draw_counts, draw_exponentials
from cocfed_site.models.summarising import FITTERS

DRAWS = {"nonparametric": draw_counts, "weighted": draw_exponentials}
NORMAL = NormalDist()
FORMULA = "y ~ a + b"
MODELS = {
    name: Model.model_validate({"formula": FORMULA} | fields)
    for name, fields in {
        "linear": {"family": "linear"},
        "logistic": {"family": "logistic"},
        "poisson": {"family": "poisson", "formula": f"{FORMULA} + offset(log(t))"},
        "huber": {"family": "robust"},
        "pseudo-huber": {"family": "robust", "loss": "pseudo-huber", "delta": 1.5},
        "log-cosh": {"family": "robust", "loss": "log-cosh", "delta": 1.5},
        "median": {"family": "quantile"},
        "upper-quartile": {"family": "quantile", "tau": 0.75},
        "variance": {"family": "u-statistic", "kernel": "variance", "formula": "~ a"},
        "gini": {"family": "u-statistic", "kernel": "gini", "formula": "~ a"},
        "kendall": {"family": "u-statistic", "kernel": "kendall", "formula": "~ a + b"},
        "signed-rank": {"family": "u-statistic", "kernel": "signed-rank", "formula": "~ a"},
    }.items()
}
REGRESSIONS = [name for name, model in MODELS.items() if not model.kernel]
KERNELS = [name for name, model in MODELS.items() if model.kernel]


def simulate(name, rng, n, effect=0.5):
    """A design and its true θ, which grows with `effect`.

    Continuous errors have a spread that varies fivefold with `a`, and counts are overdispersed.
    """
    model = MODELS[name]
    if model.kernel:
        return _kernel_sample(name, rng, n, effect)
    X = np.column_stack([np.ones(n), rng.uniform(-1, 1, n), rng.random(n) < 0.4])
    theta = np.array([0.3, effect, -0.4])
    if name == "logistic":
        return Design(X, (rng.random(n) < special.expit(X @ theta)) * 1.0), theta
    if name == "poisson":
        offset = np.log(rng.uniform(0.5, 3, n))
        means = np.exp(X @ theta + offset) * rng.gamma(3, 1 / 3, n)
        return Design(X, rng.poisson(means) * 1.0, offset), theta
    spread = np.array([1.2, 0.8, 0])
    y = X @ theta + X @ spread * rng.standard_normal(n)
    return Design(X, y), theta + spread * NORMAL.inv_cdf(model.tau or 0.5)


def _kernel_sample(name, rng, n, effect):
    a, b = rng.standard_normal((2, n))
    rho, scale = np.tanh(effect), np.exp(effect)
    columns, truth = {
        "variance": ([scale * a], scale**2),
        "gini": ([scale * a], 2 * scale / np.sqrt(np.pi)),
        "kendall": ([a, rho * a + np.sqrt(1 - rho**2) * b], 2 / np.pi * np.arcsin(rho)),
        "signed-rank": ([a + effect], NORMAL.cdf(np.sqrt(2) * effect)),
    }[name]
    return Design(np.column_stack(columns)), np.array([truth])


def our_refits(design, model, weights):
    """Our estimates for resamples of the test's choosing, which `summarise` keeps secret."""
    with np.errstate(all="ignore"):
        return FITTERS[model.family].fit(design, model).refit(weights)


def glm(design, model, weights=None):
    """statsmodels' fit with HC0 errors."""
    family = {
        "linear": sm.families.Gaussian,
        "logistic": sm.families.Binomial,
        "poisson": sm.families.Poisson,
    }[model.family]
    return sm.GLM(design.y, design.X, family(), offset=design.offset, var_weights=weights).fit(
        cov_type="HC0", tol=1e-11, tol_criterion="params"
    )


def robust_loss(loss, delta, residuals):
    r = np.abs(residuals)
    if loss == "log-cosh":
        return delta**2 * (np.logaddexp(r / delta, -r / delta) - np.log(2))
    return (special.huber if loss == "huber" else special.pseudo_huber)(delta, r)


def robust_minimum(design, loss, delta, weights=1.0):
    """Reweighted least squares, with the loss differentiated numerically."""
    X, y, theta = design.X, design.y, np.zeros(design.X.shape[1])
    for _ in range(300):
        r = np.maximum(np.abs(y - X @ theta), 1e-3)
        psi = (robust_loss(loss, delta, r + 1e-5) - robust_loss(loss, delta, r - 1e-5)) / 2e-5
        weighted = X.T * (weights * psi / r)
        previous, theta = theta, np.linalg.solve(weighted @ X, weighted @ y)
        if np.abs(theta - previous).max() < 1e-10:
            return theta
    raise AssertionError("the reference did not converge")


def check_loss(design, tau, theta, weights=1.0):
    r = design.y - design.X @ theta
    return np.sum(weights * r * (tau - (r < 0)))


def quantile_programme(design, tau, weights=1.0):
    """The primal linear programme, solved by HiGHS."""
    n, p = design.X.shape
    weights = weights * np.ones(n)
    return optimize.linprog(
        np.concatenate([np.zeros(p), tau * weights, (1 - tau) * weights]),
        A_eq=sparse.hstack([sparse.csr_array(design.X), sparse.eye(n), -sparse.eye(n)]),
        b_eq=design.y,
        bounds=[(None, None)] * p + [(0, None)] * (2 * n),
    ).x[:p]


def separate_refit(design, model, weights):
    if model.family == "robust":
        delta = model.delta or 1.345 * sm.RLM(design.y, design.X).fit(conv="coefs").scale
        return robust_minimum(design, model.loss, delta, weights)
    if model.family == "quantile":
        return quantile_programme(design, model.tau, weights)
    kept = weights > 0
    offset = None if design.offset is None else design.offset[kept]
    return glm(Design(design.X[kept], design.y[kept], offset), model, weights[kept]).params


def kernel_matrix(kernel, X):
    """h for every pair, with zeros on the diagonal."""
    x, y = X[:, 0], X[:, -1]
    difference, total = x[:, None] - x, x[:, None] + x
    h = {
        "variance": difference**2 / 2,
        "gini": np.abs(difference),
        "kendall": np.sign(difference) * np.sign(y[:, None] - y),
        "signed-rank": (total > 0) + (total == 0) / 2,
    }[kernel]
    return h * (1 - np.eye(len(x)))
