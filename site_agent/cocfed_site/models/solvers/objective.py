"""A smooth convex loss, summed over rows: what every family but two minimises."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cocfed_shared.algebra.arrays import Floats

Reals = NDArray[np.floating[Any]]


@dataclass(frozen=True)
class RowLoss:
    """The first two derivatives of one row's loss in u, its linear predictor.

    `slope(u, y)` is the hot loop of the bootstrap: it overwrites u, in u's own precision.
    `escape(y)` is for a loss that may have no minimum. It gives the direction (+1 or −1) in
    which each row's u can run off while its loss falls, and 0 where there is none.
    """

    slope: Callable[[Reals, Reals], Reals]
    curvature: Callable[[Floats], Floats]
    escape: Callable[[Floats], Floats] | None = None


@dataclass(frozen=True)
class Objective:
    """The mean of loss(offset + βᵀz, y) over the columns z of Z (p × n).

    A loss of the residual alone carries −y in the offset, in units that make u of order 1.
    `weights`, if the rows have any, have a mean of 1.
    """

    loss: RowLoss
    Z: Floats
    y: Floats
    offset: Floats | float
    weights: Floats | None = None

    def predictor(self, beta: Floats) -> Floats:
        return beta @ self.Z + self.offset

    def slope(self, u: Floats) -> Floats:
        return np.asarray(self.loss.slope(u.copy(), self.y), dtype=np.float64)
