"""An orthonormal basis for the design matrix, so that no solver sees the columns' units."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cocfed_shared.algebra.arrays import SINGULAR, Floats, unit_diagonal, whitening
from cocfed_shared.documents.model import Model
from cocfed_shared.documents.refusals import Refusal
from cocfed_site.models.fit import LARGEST, require_usable_size

_CHUNK_NUMBERS = 98_304


@dataclass(frozen=True)
class Basis:
    """X (n × p), and Z (p × n) with Z Zᵀ / n = I, Xᵀ = root Z and Z = whitener Xᵀ.

    Z holds a row of data in each column, so that scaling the data's rows runs along memory.
    """

    X: Floats
    Z: Floats
    root: Floats
    whitener: Floats

    def theta(self, beta: Floats) -> Floats:
        """Coefficients of Z, (..., p), as coefficients of X."""
        return beta @ self.whitener

    def moment(self, weights: Floats) -> Floats:
        """The mean of weight × x xᵀ. It comes from X itself, so that a zero in it stays zero."""
        return gram(self.X.T, weights)

    def rounding(self, beta: Floats) -> float:
        """The size below which a residual from the fit `beta` is rounding error."""
        column_sizes = np.sqrt(np.square(self.root).sum(axis=1))
        return 1e-13 * float(np.abs(self.theta(beta)) @ column_sizes)


def orthonormal_basis(X: Floats, model: Model) -> Basis:
    """The basis of X (n × p), or a refusal that names the first term that adds nothing."""
    moments = X.T @ X / len(X)
    diagonal = moments.diagonal()
    for odd in np.flatnonzero(~((diagonal >= LARGEST**-2) & (diagonal <= LARGEST**2))):
        require_usable_size(X[:, odd], model.terms[odd])
    scaled, _ = unit_diagonal(moments)
    if is_singular(scaled):
        j = next(j for j in range(len(scaled)) if is_singular(scaled[: j + 1, : j + 1]))
        raise Refusal(
            "collinear",
            model.terms[j],
            f"`{model.terms[j]}` is zero, or a linear combination of the terms before it, in "
            "these rows. Drop it or, if it merely varies little, centre it with `scale`.",
        )
    whitener, root = whitening(moments)
    return Basis(X, whitener @ X.T, root, whitener)


def independent_columns(X: Floats) -> list[int]:
    """The columns of X that add something to those before them."""
    scaled, _ = unit_diagonal(X.T @ X)
    kept: list[int] = []
    for j in range(len(scaled)):
        if not is_singular(scaled[np.ix_([*kept, j], [*kept, j])]):
            kept.append(j)
    return kept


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
