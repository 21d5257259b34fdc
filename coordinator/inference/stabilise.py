"""Shrink each site's Q̂ towards the study's common shape.

A small site's Q̂ is noisy, and its inverse more so, which makes the plain sandwich test reject
too often. Here a site keeps its own scale, and borrows the shape until it is large.
"""

from dataclasses import replace

import numpy as np

from coordinator.inference.sites import Sites
from shared.arrays import Floats, inverse, symmetric, unit_diagonal

ROWS_PER_TERM = 200
"""With this many rows a term, a site's own shape and the common one weigh the same."""


def stabilise(sites: Sites) -> Sites:
    """Replace M_k = V̂_k^(−1/2) Q̂_k V̂_k^(−1/2) by w M_k + (1 − w) φ_k M̄.

    The roots are taken where the mean V̂ is the identity, which makes the result the same in any
    units. φ_k is M_k's mean eigenvalue, and M̄ the size-weighted mean of M_k / φ_k.
    """
    white, back = whitening(sites.scaled_V.mean(axis=0))
    values, vectors = np.linalg.eigh(symmetric(white @ sites.V @ white.T))
    root = (vectors * np.sqrt(values)[:, None, :]) @ vectors.mT
    inverse_root = (vectors / np.sqrt(values)[:, None, :]) @ vectors.mT
    shapes = inverse_root @ (white @ sites.Q @ white.T) @ inverse_root
    scales = dispersions(sites)[:, None, None]
    common = np.average(shapes / scales, axis=0, weights=sites.sizes)
    own = (sites.sizes / (sites.sizes + ROWS_PER_TERM * len(sites.terms)))[:, None, None]
    borrowed = back @ (root @ (scales * common) @ root) @ back.T
    return replace(sites, Q=symmetric(own * sites.Q + (1 - own) * borrowed))


def dispersions(sites: Sites) -> Floats:
    """φ_k = tr(V̂_k⁻¹ Q̂_k) / p: near 1 for a true likelihood, near σ² for least squares."""
    return np.asarray(np.einsum("kij,kij->k", inverse(sites.V), sites.Q) / len(sites.terms))


def whitening(matrices: Floats) -> tuple[Floats, Floats]:
    """W with W A Wᵀ = I, for each (..., p, p) positive definite A; and W's inverse."""
    scaled, scale = unit_diagonal(matrices)
    lower = np.linalg.cholesky(scaled)
    return np.linalg.inv(lower) / scale[..., None, :], scale[..., :, None] * lower
