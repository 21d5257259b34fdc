"""What a partition means: each block's estimate, and the terms in which sites and blocks differ."""

import math
from itertools import combinations

import numpy as np
from scipy.special import log_ndtr

from cocfed_coordinator.inference.base import p_value
from cocfed_coordinator.inference.comparison import Comparison
from cocfed_coordinator.inference.largest_root import BlockTest
from cocfed_coordinator.inference.sites import Sites
from cocfed_coordinator.inference.tails import chi_squared, log_tail
from cocfed_coordinator.inference.wald import WaldTest
from cocfed_shared.algebra.arrays import Bools, Floats, Ints
from cocfed_shared.documents.results import Block, Contrast, TermDifference, TermHeterogeneity

CONTRASTED_BLOCKS = 50
"""Pairs grow as the square of the blocks, so only this many of the largest are contrasted."""


def pooled_blocks(
    comparison: Comparison, partition: list[Ints], level: float | None = None
) -> list[Block]:
    """Each block's AEE, and its own test. With a `level`, that is the test of `best-first`."""
    sites, test = comparison.sites, comparison.test
    sharper = BlockTest(test) if level and isinstance(test, WaldTest) else None
    blocks = []
    for members in partition:
        estimate, variance, informed = comparison.pool(members)
        homogeneity = i_squared = None
        if len(members) > 1:
            statistic, law = test.statistic(members, test.theta), test.law(members)
            homogeneity = sharper(members) if sharper else test.significance(statistic, law)
            i_squared = _i_squared(statistic, law.mean)
        blocks.append(
            Block(
                sites=sites.named(members),
                n=int(sites.sizes[members].sum()),
                estimate=_where_informed(estimate, informed),
                standard_error=_where_informed(np.sqrt(np.maximum(variance, 0)), informed),
                homogeneity=homogeneity,
                i_squared=i_squared,
                level=level if homogeneity else None,
            )
        )
    return blocks


def _where_informed(values: Floats, informed: Bools) -> list[float | None]:
    return [
        value if known else None for value, known in zip(values.tolist(), informed, strict=True)
    ]


def term_heterogeneity(sites: Sites) -> list[TermHeterogeneity]:
    """The meta-analyst's Q and I² of each term, over the sites that inform it.

    A term has none if one of those gives it no variance.
    """
    informed = np.array([sites.informed(site) for site in sites.everyone[:, None]])
    variances, results = np.diagonal(sites.covariance, axis1=1, axis2=2), []
    for j, term in enumerate(sites.terms):
        estimates, variance = sites.theta[informed[:, j], j], variances[informed[:, j], j]
        if (degrees := len(estimates) - 1) > 0 and np.all(variance > 0):
            mean = np.average(estimates, weights=1 / variance)
            statistic = float(np.sum((estimates - mean) ** 2 / variance))
            results.append(
                TermHeterogeneity(
                    term=term,
                    statistic=statistic,
                    degrees_of_freedom=degrees,
                    i_squared=_i_squared(statistic, degrees),
                    **p_value(log_tail(chi_squared(degrees), statistic)),
                )
            )
    return results


def contrasts(comparison: Comparison, blocks: list[Block], alpha: float) -> list[Contrast]:
    """For each pair of blocks, the compared terms that differ at α after Holm's correction."""
    compared, terms = comparison.compared, comparison.test.sites.terms
    estimates = np.array([block.estimate for block in blocks], dtype=float)[:, compared]
    errors = np.array([block.standard_error for block in blocks], dtype=float)[:, compared]
    largest = sorted(range(len(blocks)), key=lambda index: -blocks[index].n)[:CONTRASTED_BLOCKS]
    results = []
    for a, b in combinations(sorted(largest), 2):
        difference, error = estimates[a] - estimates[b], np.hypot(errors[a], errors[b])
        z = np.divide(np.abs(difference), error, out=np.zeros(len(terms)), where=error > 0)
        order = np.argsort(-z, kind="stable")
        log_p = np.maximum.accumulate(log_ndtr(-z[order]) + np.log(2 * np.arange(len(z), 0, -1)))
        differences = [
            TermDifference(
                term=terms[j], difference=difference[j], standard_error=error[j], **p_value(log)
            )
            for j, log in zip(order, log_p, strict=True)
            if log < math.log(alpha)
        ]
        results.append(Contrast(a=a, b=b, terms=differences))
    return results


def _i_squared(statistic: float, expected: float) -> float:
    """The share of the statistic that chance does not explain."""
    return 1 - expected / statistic if statistic > expected else 0.0
