"""V̂ and Q̂ of a loss that is summed over rows, which may have weights and share patients."""

import numpy as np

from cocfed_shared.algebra.arrays import Floats
from cocfed_site.models.basis import gram
from cocfed_site.models.design import Design, by_patient


def weighted(values: Floats, design: Design) -> Floats:
    return values if design.weights is None else values * design.weights


def sensitivity(design: Design, curvatures: Floats) -> Floats:
    """The sum of weight × curvature × x xᵀ, for each patient.

    It comes from X itself and from no basis, so that a zero in it stays zero.
    """
    return gram(design.X.T, weighted(curvatures, design)) * (design.n / design.patients)


def score_variance(design: Design, slopes: Floats) -> Floats:
    """The mean outer product of a patient's score: weight × slope × x, summed over their rows."""
    if design.cluster is None:
        return gram(design.X.T, np.square(weighted(slopes, design)))
    scores = patient_scores(design, slopes)
    return scores.T @ scores / design.patients


def patient_scores(design: Design, slopes: Floats) -> Floats:
    slopes = weighted(slopes, design)
    return np.array([by_patient(x * slopes, design.cluster) for x in design.X.T]).T
