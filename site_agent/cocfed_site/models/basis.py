"""An orthonormal basis for the design matrix, so that no solver sees the columns' units."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cocfed_shared.algebra.arrays import SINGULAR, Floats, unit_diagonal, whitening
from cocfed_shared.documents.refusals import Refusal, refuse
from cocfed_site.models.fit import LARGEST, unusable_size

_CHUNK_NUMBERS = 98_304


@dataclass(frozen=True)
class Basis:
    """For X (n × p) and its `terms`: Z (p × n) with Z Zᵀ / n = I, Xᵀ = root Z and Z = whitener Xᵀ.

    Z holds a row of data in each column, so that scaling the data's rows runs along memory.
    """

    terms: Sequence[str]
    Z: Floats
    root: Floats
    whitener: Floats

    def theta(self, beta: Floats) -> Floats:
        """Coefficients of Z, (..., p), as coefficients of X."""
        return beta @ self.whitener

    def rounding(self, beta: Floats) -> float:
        """The size below which a residual from the fit `beta` is rounding error."""
        column_sizes = np.sqrt(np.square(self.root).sum(axis=1))
        return 1e-13 * float(np.abs(self.theta(beta)) @ column_sizes)


def orthonormal_basis(X: Floats, terms: Sequence[str], *, by_row: bool = False) -> Basis:
    """The basis of X (n × p), or a refusal that names each term that adds nothing.

    `by_row` keeps each row of data together in memory instead.
    """
    moments = X.T @ X / len(X)
    refuse(column_faults(X, moments, terms))
    whitener, root = whitening(moments)
    return Basis(terms, (X @ whitener.T).T if by_row else whitener @ X.T, root, whitener)


def column_faults(X: Floats, moments: Floats, terms: Sequence[str]) -> list[Refusal]:
    """The terms of an unusable size, and those of the rest that add nothing to earlier ones."""
    diagonal = moments.diagonal()
    odd = np.flatnonzero(~((diagonal >= LARGEST**-2) & (diagonal <= LARGEST**2)))
    unusable = {j: fault for j in odd.tolist() if (fault := unusable_size(X[:, j], terms[j]))}
    rest = [j for j in range(len(terms)) if j not in unusable]
    idle = dependent(moments[np.ix_(rest, rest)]) if rest else []
    return [*unusable.values(), *(collinear(terms[rest[j]]) for j in idle)]


def collinear(term: str) -> Refusal:
    return Refusal(
        "collinear",
        term,
        f"`{term}` is constant, or a linear combination of the terms before it, in these rows. "
        "Drop it or, if it merely varies little, centre it with `scale`.",
    )


def dependent(moments: Floats) -> list[int]:
    """The columns that add nothing to those before them, given the matrix of their products."""
    scaled, _ = unit_diagonal(moments)
    if not is_singular(scaled):
        return []
    kept: list[int] = []
    for j in range(len(scaled)):
        if not is_singular(scaled[np.ix_([*kept, j], [*kept, j])]):
            kept.append(j)
    return [j for j in range(len(scaled)) if j not in kept]


def is_singular(scaled: Floats) -> bool:
    """Whether a symmetric matrix whose columns have comparable units lacks full rank."""
    return bool(np.linalg.eigvalsh(scaled)[0] <= SINGULAR)


def gram(Z: Floats, weights: Floats) -> Floats:
    """The mean of weight × z zᵀ for weights of 0 or more, without a second copy of Z."""
    p, n = Z.shape
    total = np.zeros((p, p))
    for rows in chunks(n, p):
        part = Z[:, rows] * np.sqrt(weights[rows])
        total += part @ part.T
    return np.asarray(total / n)


def chunks(n: int, width: int) -> Iterator[slice]:
    """Runs of rows, short enough that `width` numbers for each stay in the processor's cache."""
    length = max(_CHUNK_NUMBERS // width // 64, 4) * 64
    return (slice(start, min(start + length, n)) for start in range(0, n, length))


def squared_lengths(Z: Floats) -> Floats:
    """Each row's squared length, which is n times its leverage."""
    return np.asarray(np.einsum("ji,ji->i", Z, Z))


def resistant_start(Z: Floats, y: Floats) -> Floats:
    """Least squares on a clipped outcome: a start that no wild value can drag far away."""
    centre = np.median(y)
    reach = 10 * typical_size(y - centre)
    return Z @ np.clip(y, centre - reach, centre + reach) / len(y)


def typical_size(values: Floats) -> float:
    """The median magnitude of the values that are not zero, or 0 if there are none."""
    sizes = np.abs(values[values != 0])
    return float(np.median(sizes)) if len(sizes) else 0.0
