"""In repeated samples the sandwich is the estimate's variance, and the bootstrap's too."""

import numpy as np
import pytest

from cocfed_site.models import summarise
from tests.support.families import MODELS, simulate


@pytest.mark.parametrize("name", MODELS)
def test_95_percent_intervals_cover_92_to_98_percent(name):
    """1,000 samples give a rate with a standard error of 0.7 points."""
    rng, covered = np.random.default_rng(0), []
    for _ in range(1000):
        design, truth = simulate(name, rng, 500)
        summary = summarise(design, MODELS[name], site="a", rounds=0)
        covered.append(np.abs(summary.theta - truth) <= 1.96 * summary.standard_error)
    rates = np.mean(covered, axis=0)
    assert ((rates >= 0.92) & (rates <= 0.98)).all(), rates


@pytest.mark.parametrize("scheme", ["nonparametric", "weighted", "gaussian"])
@pytest.mark.parametrize("name", MODELS)
def test_the_replicates_spread_as_the_sandwich_says(name, scheme):
    """Over several samples, since one sample's bootstrap of a quantile is itself noisy.

    480 replicates give a spread with a standard error of 3.2%.
    """
    rng, scores = np.random.default_rng(0), []
    for seed in range(16):
        design, _ = simulate(name, rng, 500)
        summary = summarise(design, MODELS[name], site="a", rounds=30, bootstrap=scheme, seed=seed)
        assert summary.scheme == scheme
        scores.append((summary.replicates - summary.theta) / summary.standard_error)
    spread = np.sqrt(np.mean(np.square(scores), axis=(0, 1)))
    np.testing.assert_allclose(spread, 1, atol=0.15)
