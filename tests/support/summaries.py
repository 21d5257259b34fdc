"""Summaries drawn from their large-sample law, so that tests of the statistics need no fits."""

import numpy as np

from cocfed_shared.algebra.summary import Summary


def drawn_summaries(rng, truths, sizes=500, rounds=0):
    """A summary for each row of true values, with V̂ and Q̂ that differ from site to site."""
    truths = np.asarray(truths, dtype=float)
    p, summaries = truths.shape[1], []
    for k, (truth, n) in enumerate(zip(truths, np.broadcast_to(sizes, len(truths)), strict=True)):
        V, Q = (x.T @ x / len(x) for x in rng.normal(size=(2, 10 * p, p)))
        root = np.linalg.solve(V, np.linalg.cholesky(Q)) / np.sqrt(n)
        theta = truth + root @ rng.normal(size=p)
        replicates = theta + rng.normal(size=(rounds, p)) @ root.T if rounds else None
        summaries.append(Summary(f"s{k:03}", int(n), theta, V, Q, replicates))
    return summaries


def grouped_summaries(rng, K, L, p, spread, sizes=500, rounds=0):
    """Site k belongs to group k mod L. The groups' true values are N(0, spread²)."""
    return drawn_summaries(rng, rng.normal(0, spread, (L, p))[np.arange(K) % L], sizes, rounds)


def transformed(summary, A, shift=0.0):
    """The same fit, in the parameters A θ + shift."""
    back = np.linalg.inv(A)
    replicates = None if summary.replicates is None else summary.replicates @ A.T + shift
    V, Q = (back.T @ matrix @ back for matrix in (summary.V, summary.Q))
    return Summary(summary.site, summary.n, A @ summary.theta + shift, V, Q, replicates)


def site_sets(partition):
    return {frozenset(block.sites) for block in partition.blocks}
