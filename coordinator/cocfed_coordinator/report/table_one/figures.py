"""Counts, means and standard deviations, recovered from the sites' (n, θ̂, V̂, Q̂)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from cocfed_shared.algebra.arrays import Bools, Floats
from cocfed_shared.algebra.summary import Summary


@dataclass(frozen=True)
class Figures:
    """One term at each site: its `rows`, those in which it is `observed`, and their moments.

    `observed` is 0 where a site withheld the term, or has no value of it. `squares` is the sum
    of squared deviations.
    """

    rows: Floats
    observed: Floats
    mean: Floats
    squares: Floats

    @classmethod
    def of(cls, summaries: Sequence[Summary], j: int) -> Self:
        """V̂'s diagonal holds the shares observed, and Q̂'s the mean squares over all rows."""
        n, share, mean, square = np.array(
            [(each.n, each.V[j, j], each.theta[j], each.Q[j, j]) for each in summaries]
        ).T
        return cls(n, np.rint(n * share.clip(0, 1)), mean, n * square.clip(0))

    @cached_property
    def given(self) -> Bools:
        return self.observed > 0

    @cached_property
    def sd(self) -> Floats:
        return np.asarray(np.sqrt(self.squares / np.maximum(self.observed - 1, 1)))

    @cached_property
    def missing(self) -> Floats:
        return self.rows - self.observed

    @property
    def is_binary(self) -> bool:
        """Whether every site's variance is the one that only zeros and ones give its mean."""
        mean, observed = self.mean[self.given], self.observed[self.given]
        expected = observed * mean * (1 - mean)
        return bool(expected.any()) and np.allclose(self.squares[self.given], expected, atol=0)

    def pooled(self) -> Self:
        """The sites that gave the term, as one. So a total holds nothing of a withheld cell."""
        observed = self.observed.sum()
        mean = self.observed @ self.mean / max(observed, 1)
        squares = self.squares[self.given].sum() + self.observed @ (self.mean - mean) ** 2
        return type(self)(*np.array([[self.rows[self.given].sum(), observed, mean, squares]]).T)
