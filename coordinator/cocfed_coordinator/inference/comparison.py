"""Set up a question: its scale, its terms and its test."""

from collections.abc import Sequence

import numpy as np

from cocfed_coordinator.inference.base import HomogeneityTest
from cocfed_coordinator.inference.cochran import CochranTest
from cocfed_coordinator.inference.sites import Sites
from cocfed_coordinator.inference.stabilise import dispersions, residual_correction, stabilise
from cocfed_coordinator.inference.wald import WaldTest
from cocfed_shared.algebra.arrays import Floats, inverse, symmetric, whitening
from cocfed_shared.algebra.summary import Summary
from cocfed_shared.documents.analyses import Question
from cocfed_shared.errors import SingularCovariance
from cocfed_shared.names import TestName

_NO_VARIANCE = 1e-11
"""A direction with this share of a site's usual variance has none but rounding error."""


class Comparison:
    """`sites` has every term on the question's scale; `test` sees the terms `compared` only."""

    def __init__(self, summaries: Sequence[Summary], question: Question, test: TestName) -> None:
        self._summaries = summaries
        self._ratio = question.scale == "ratio"
        sites = Sites.of(summaries)
        self.sites = sites.on_ratio_scale() if self._ratio else sites
        self.compared = np.sort(sites.find_terms(question.compare or sites.terms, "compare"))
        seen = self.sites
        if test == "stabilised":
            seen = stabilise(seen, np.array([residual_correction(each) for each in summaries]))
        seen = seen.on_terms(self.compared)
        _check_variance(seen, dispersions(self.sites.V, self.sites.Q), test)
        self.test: HomogeneityTest = (
            CochranTest(seen) if test == "cochran" else WaldTest(seen, test)
        )

    def replicates(self, rounds: int, seed: int) -> Floats:
        """The first `rounds` replicates as the test sees them: rounds × K × compared terms."""
        thetas = np.stack([_replicates(each, rounds, seed) for each in self._summaries], axis=1)
        if self._ratio:
            thetas = self.sites.exponentiate(thetas)
        return self.test.coordinates(thetas[..., self.compared])


def _replicates(summary: Summary, rounds: int, seed: int) -> Floats:
    """The site's own, or `gaussian` ones that do not depend on its place in the study."""
    if summary.replicates is not None and len(summary.replicates):
        return summary.replicates[:rounds]
    name = summary.site.encode(errors="replace")
    return summary.gaussian_replicates(rounds, np.random.default_rng([seed, len(name), *name]))


def _check_variance(sites: Sites, usual: Floats, test: TestName) -> None:
    """`cochran` needs some variance at each site; the other tests need it in every direction."""
    white, _ = whitening(sites.V)
    values, vectors = np.linalg.eigh(symmetric(white @ sites.Q @ white.mT))
    judged = values[:, -1 if test == "cochran" else 0]
    for k in np.flatnonzero(judged <= _NO_VARIANCE * usual)[:1]:
        contrast = sites.V[k] @ white[k].T @ vectors[k, :, 0]
        term = sites.terms[np.argmax(contrast**2 * np.diag(inverse(sites.V[k])))]
        raise SingularCovariance(
            f"The covariance at site `{sites.names[k]}` is singular, mostly along `{term}`, so "
            f"the `{test}` test cannot use it. Leave out that site, or compare other terms.",
            "summaries",
        )
