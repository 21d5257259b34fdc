"""The summary at an anchor: nothing is fitted, so separation and collinearity cannot stop it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cocfed_shared.algebra.arrays import Floats, Ints
from cocfed_shared.algebra.summary import checked_numbers
from cocfed_shared.documents.refusals import Refusal
from cocfed_shared.errors import SummaryError
from cocfed_site.models.design import Design
from cocfed_site.models.sandwich import patient_scores, score_variance, sensitivity, weighted
from cocfed_site.models.solvers.objective import Objective


class Weighted(NamedTuple):
    """The n × p rows and the n weights of a matrix that is the sum of weight × row rowᵀ.

    `cluster` numbers each row's patient, where one may have several.
    """

    rows: Floats
    weights: Floats
    cluster: Ints | None = None


@dataclass(frozen=True)
class Step:
    """The mean score Ū (p), V̂ and the uncentred Q̂ (p × p), all at an anchor.

    `parts` are what V̂ and Q̂ were summed from, for the policy to judge.
    """

    score: Floats
    V: Floats
    Q: Floats
    parts: Sequence[Weighted]


def checked_anchor(anchor: ArrayLike | None, p: int) -> Floats:
    try:
        point = checked_numbers([] if anchor is None else anchor, "anchor")
    except SummaryError as error:
        raise Refusal("invalid_anchor", detail=str(error)) from None
    if point.shape != (p,):
        detail = f"The anchor must be a list of {p} numbers, one for each term."
        raise Refusal("invalid_anchor", detail=detail)
    return point


def smooth_step(objective: Objective, design: Design, anchor: Floats, *, unit: float = 1.0) -> Step:
    """The objective's Z is Xᵀ itself. `unit` is what it divided the outcome by."""
    Z, u = objective.Z, objective.predictor(anchor / unit)
    slopes, curvatures = objective.slope(u) * unit, objective.loss.curvature(u)
    parts = [
        Weighted(design.X, weighted(curvatures, design), design.cluster),
        Weighted(design.X, np.square(weighted(slopes, design)), design.cluster),
    ]
    if design.cluster is not None:
        parts.append(Weighted(patient_scores(design, slopes), np.ones(design.patients)))
    score = Z @ weighted(slopes, design) / -design.patients
    return Step(score, sensitivity(design, curvatures), score_variance(design, slopes), parts)
