"""From a design matrix to everything that a site may share."""

from collections.abc import Callable
from numbers import Integral
from typing import get_args

import numpy as np

from cocfed_shared.algebra.summary import Summary, checked_replicates
from cocfed_shared.documents.model import Model
from cocfed_shared.documents.refusals import Refusal
from cocfed_shared.errors import InvalidInput, SummaryError
from cocfed_shared.limits import MAX_ROUNDS
from cocfed_shared.names import DEFAULT_ROUNDS, Bootstrap, Family
from cocfed_site.models.design import Design, require_rows
from cocfed_site.models.fit import Fit
from cocfed_site.models.linear import fit_linear
from cocfed_site.models.logistic import fit_logistic
from cocfed_site.models.poisson import fit_poisson
from cocfed_site.models.quantile import fit_quantile
from cocfed_site.models.resampling import generator, resample
from cocfed_site.models.robust import fit_robust
from cocfed_site.models.threads import one_blas_thread
from cocfed_site.models.u_statistic import fit_u_statistic

FITTERS: dict[Family, Callable[[Design, Model], Fit]] = {
    "linear": fit_linear,
    "logistic": fit_logistic,
    "poisson": fit_poisson,
    "robust": fit_robust,
    "quantile": fit_quantile,
    "u-statistic": fit_u_statistic,
}


def summarise(
    design: Design,
    model: Model,
    *,
    site: str,
    rounds: int = DEFAULT_ROUNDS,
    bootstrap: Bootstrap = "nonparametric",
    seed: int | None = None,
) -> Summary:
    """Fit the model and draw `rounds` replicates (none for 0), or raise a `Refusal`.

    Whoever knows the seed can rebuild the resamples, and from many replicates solve for single
    rows' influence. So the default is fresh entropy, which is kept nowhere.
    """
    _check_settings(rounds, bootstrap, seed)
    require_rows(*design.X.shape)
    try:
        # Trial steps overflow by design; the solvers and `Summary` check what comes of them.
        with np.errstate(all="ignore"), one_blas_thread():
            fit = FITTERS[model.family](design, model)
            summary = Summary(
                site, design.n, fit.theta, fit.V, fit.Q, terms=model.terms, family=model.family
            )
            if rounds and bootstrap == "gaussian":
                summary.replicates = summary.gaussian_replicates(rounds, generator(site, seed))
                summary.scheme = bootstrap
            elif rounds:
                drawn = resample(fit, design.n, rounds, bootstrap, generator(site, seed))
                summary.replicates = checked_replicates(drawn.thetas, len(fit.theta))
                summary.scheme, summary.redrawn = drawn.scheme, drawn.redrawn
    except SummaryError as error:
        raise Refusal(
            "degenerate",
            detail=f"The fit gave no usable summary: {error} Look for extreme values, and centre "
            "or rescale the columns with `scale`.",
        ) from error
    return summary


def _check_settings(rounds: object, bootstrap: object, seed: object) -> None:
    if not _whole(rounds, MAX_ROUNDS):
        raise InvalidInput(f"`rounds` must be a whole number from 0 to {MAX_ROUNDS}.", "rounds")
    if bootstrap not in get_args(Bootstrap):
        schemes = ", ".join(get_args(Bootstrap))
        raise InvalidInput(f"`bootstrap` must be one of {schemes}.", "bootstrap")
    if seed is not None and not _whole(seed, np.inf):
        raise InvalidInput("`seed` must be a whole number, 0 or more.", "seed")


def _whole(value: object, most: float) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and 0 <= int(value) <= most
