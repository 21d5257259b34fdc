"""The kernels of the U-statistics, summed over all pairs in O(n log n) time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from shared.arrays import Bools, Floats, Ints
from shared.names import Kernel


@dataclass(frozen=True)
class PairSums:
    """A kernel h on one sample, whose rows have been put in an order that suits it.

    `sums` maps weights w (rounds × n) to Σⱼ wⱼ h(i, j) for each round and row i. That includes
    j = i, and `diagonal` is h(i, i).
    """

    order: Ints
    sums: Callable[[Floats], Floats]
    diagonal: Floats | float = 0.0


def _variance(X: Floats) -> PairSums:
    """h = (x − x′)² / 2."""
    x = X[:, 0] - np.median(X[:, 0])

    def sums(w: Floats) -> Floats:
        total = w.sum(axis=1, keepdims=True)
        squares = np.square(x - (w @ x)[:, None] / total)
        return np.asarray((total * squares + np.vecdot(w, squares)[:, None]) / 2)

    return PairSums(np.arange(len(x)), sums)


def _gini(X: Floats) -> PairSums:
    """h = |x − x′|: in sorted order, the rows before count one way and those after the other."""
    order = np.argsort(X[:, 0])
    x = X[order, 0] - X[order[len(X) // 2], 0]

    def sums(w: Floats) -> Floats:
        weight, mass = np.cumsum(w, axis=1), np.cumsum(w * x, axis=1)
        return np.asarray(x * (2 * weight - weight[:, -1:]) - (2 * mass - mass[:, -1:]))

    return PairSums(order, sums)


def _signed_rank(X: Floats) -> PairSums:
    """h = 1 where x + x′ > 0, and ½ where it is 0."""
    order = np.argsort(X[:, 0])
    x = X[order, 0]
    first, last = np.searchsorted(x, -x, side="left"), np.searchsorted(x, -x, side="right")

    def sums(w: Floats) -> Floats:
        before = _sums_before(w)
        return before[:, -1:] - (before[:, first] + before[:, last]) / 2

    return PairSums(order, sums, (np.sign(x) + 1) / 2)


def _kendall(X: Floats) -> PairSums:
    """h = sign(x − x′) sign(y − y′), so a pair tied in either counts 0: this is tau-a.

    Two ranks of y are ordered by the highest bit in which they differ. So for each bit, take the
    groups of rows that share all higher bits, sorted by x. Within a group, running sums give
    each row the weight of the rows with the other bit that lie below it in x, and above.
    """
    ranks = [np.unique(column, return_inverse=True)[1] for column in X.T]
    y, x = sorted(ranks, key=np.max)
    order = np.argsort(x)
    x, y = x[order], y[order]

    def sums(w: Floats) -> Floats:
        # Here rounds run along memory, so that each look-up of a row moves all of them.
        weights, rows = np.ascontiguousarray(w.T), np.arange(len(x))
        total = np.zeros_like(weights)
        for bit in reversed(range(int(y.max()).bit_length())):
            group, high = y[rows] >> (bit + 1), (y[rows] >> bit & 1).astype(bool)
            new_group = group[1:] != group[:-1]
            start, end = _run_bounds(new_group)
            first, last = _run_bounds(new_group | (np.diff(x[rows]) != 0))
            # A stable split by this bit forms the next groups, and keeps each sorted by x.
            split = np.concatenate([np.flatnonzero(~high), np.flatnonzero(high)])
            weights, total, rows = weights[split], total[split], rows[split]
            before = _sums_before(weights.T).T
            lows = np.concatenate([[0], np.cumsum(~high)])
            highs = lows[-1] + np.arange(len(lows)) - lows
            low_rows, high_rows = slice(lows[-1]), slice(lows[-1], None)
            for part, others, sign in ((low_rows, highs, -1), (high_rows, lows, 1)):
                side = split[part]
                below = before[others[first[side]]] - before[others[start[side]]]
                above = before[others[end[side]]] - before[others[last[side]]]
                total[part] += sign * (below - above)
        result = np.empty_like(total)
        result[rows] = total
        return result.T

    return PairSums(order, sums)


def _sums_before(w: Floats) -> Floats:
    """The sum of the first k weights for k = 0 to n, as rounds × (n + 1)."""
    before = np.zeros_like(w, shape=(len(w), w.shape[1] + 1))
    np.cumsum(w, axis=1, out=before[:, 1:])
    return before


def _run_bounds(breaks: Bools) -> tuple[Ints, Ints]:
    """Where each element's run starts and ends, given which neighbours lie in different runs."""
    edges = np.concatenate([[0], np.flatnonzero(breaks) + 1, [len(breaks) + 1]])
    lengths = np.diff(edges)
    return np.repeat(edges[:-1], lengths), np.repeat(edges[1:], lengths)


KERNELS: dict[Kernel, Callable[[Floats], PairSums]] = {
    "variance": _variance,
    "gini": _gini,
    "kendall": _kendall,
    "signed-rank": _signed_rank,
}
