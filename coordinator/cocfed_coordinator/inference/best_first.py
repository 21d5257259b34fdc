"""`best-first`: a CoC that gives the same blocks in any units and any order of sites."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from cocfed_coordinator.inference.base import p_value
from cocfed_coordinator.inference.largest_root import BlockTest
from cocfed_coordinator.inference.reassign import Reassigner, Step
from cocfed_coordinator.inference.tails import log_tail
from cocfed_coordinator.inference.tree import Tree, merge_trees
from cocfed_coordinator.inference.wald import WaldTest
from cocfed_shared.algebra.arrays import Floats, Ints
from cocfed_shared.documents.results import Join, Merge, Move, Round

_SCANNED = 64
"""Cuts up to this many blocks are tried in turn. Past it, the first to pass is found by halving."""
_FOREST_NUMBERS = 8_000_000
"""The covariances of the rounds whose trees grow together take at most 64 MB."""


@dataclass(frozen=True)
class BestFirst:
    """`level` is what each block of two or more sites had to pass."""

    round: Round
    level: float
    tree: list[Join]
    frequencies: Floats | None


def best_first(test: WaldTest, replicates: Floats, alpha: float) -> BestFirst:
    """The fewest blocks that all pass their own test, and how often replicates agree."""
    search = Search(test, alpha)
    count = search.fewest_blocks()
    joins, merges = search.describe(count)
    return BestFirst(
        Round(
            round=1,
            global_test=search.block_test(test.sites.everyone),
            merges=merges,
            moves=search.moves(count),
            blocks=[test.sites.named(block) for block in search.blocks(count)],
        ),
        search.level(count),
        joins,
        search.frequencies(replicates, count) if len(replicates) else None,
    )


class Search:
    """Works on the sites sorted by name, so that even a tie falls the same way in any order."""

    def __init__(self, test: WaldTest, alpha: float) -> None:
        self.test, self.alpha, self.block_test = test, alpha, BlockTest(test)
        self.order = np.argsort(test.sites.names)
        self.theta = test.theta[self.order]
        self.reassigner = Reassigner(test.covariance[self.order], test.precision[self.order])
        self._cuts: dict[int, tuple[Ints, list[Step]]] = {1: (np.zeros_like(self.order), [])}

    @cached_property
    def tree(self) -> Tree:
        return merge_trees(self.theta[None], self.reassigner.covariance)[0]

    def fewest_blocks(self) -> int:
        K = len(self.order)
        count = next(filter(self._passes, range(1, min(K, _SCANNED) + 1)), None)
        return count or bisect_left(range(K), True, lo=_SCANNED + 1, key=self._passes)

    def blocks(self, count: int) -> list[Ints]:
        """Each block's sites, by their places in the study, after the moves."""
        labels = self._cut(count)[0]
        return sorted((np.sort(self.order[labels == label]) for label in range(count)), key=min)

    def level(self, count: int) -> float:
        """Each tested block's share of α × clip((2q / D)², 1/25, 1); for one block, α.

        D is the statistic of the last join that the cut undoes, and q a typical block's critical
        value. So clear groups are hardly ever split further, and faint ones are still found.
        """
        if count == 1:
            return self.alpha
        K, p = self.theta.shape
        bar, undone = 2 * chdtri(p * K / count, self.alpha), self.tree.statistics[K - count]
        tested = int(np.sum(np.bincount(self._cut(count)[0]) > 1))
        return float(self.alpha * max((bar / max(undone, bar)) ** 2, 1 / 25) / max(tested, 1))

    def _cut(self, count: int) -> tuple[Ints, list[Step]]:
        if count not in self._cuts:
            self._cuts[count] = self.reassigner.improve(self.theta, self.tree.cut(count))
        return self._cuts[count]

    def _passes(self, count: int) -> bool:
        level, tested = self.level(count), (b for b in self.blocks(count) if len(b) > 1)
        return all(self.block_test(block).p_value >= level for block in tested)

    def frequencies(self, replicates: Floats, blocks: int) -> Floats:
        """How often each pair shares a block, when each replicate is cut into `blocks`."""
        rounds, K, p = replicates.shape
        if blocks in (1, K):
            return np.ones((K, K)) if blocks == 1 else np.eye(K)
        together = np.zeros((K, K), dtype=np.int16)
        batches = min(rounds, -(-rounds * K * p * p // _FOREST_NUMBERS))
        for thetas in np.array_split(replicates[:, self.order], batches):
            trees = merge_trees(thetas, self.reassigner.covariance, blocks)
            for theta, tree in zip(thetas, trees, strict=True):
                labels = np.empty(K, dtype=np.intp)
                labels[self.order] = self.reassigner.improve(theta, tree.cut(blocks))[0]
                together += labels[:, None] == labels
        return np.asarray(together / rounds)

    def describe(self, blocks: int) -> tuple[list[Join], list[Merge]]:
        """The whole tree, and the merges below its cut into `blocks`."""
        tree, named = self.tree, self.test.sites.named
        nodes = self.order.tolist()
        members = [[site] for site in nodes]
        joins: list[Join] = []
        merges = []
        for a, b, statistic in zip(tree.kept, tree.absorbed, tree.statistics, strict=True):
            law = self.test.pair_law(np.array(members[a]), np.array(members[b]))
            p = p_value(log_tail(law, statistic))
            left, right = sorted((a, b), key=lambda block: members[block][0])
            joins.append(Join(left=nodes[left], right=nodes[right], statistic=statistic, **p))
            if len(joins) <= tree.size - blocks:
                sides = named(members[left]), named(members[right])
                merges.append(Merge(a=sides[0], b=sides[1], statistic=statistic, **p))
            nodes[a], members[a] = tree.size + len(joins) - 1, sorted(members[a] + members[b])
        return joins, merges

    def moves(self, count: int) -> list[Move]:
        """Replay the steps from the cut, to name the sites that each move joined."""
        moves, sites, labels = [], self.test.sites, self.tree.cut(count)
        for site, block, gain in self._cut(count)[1]:
            joined = sites.named(np.sort(self.order[labels == block]))
            moves.append(Move(site=sites.names[self.order[site]], to=joined, gain=gain))
            labels[site] = block
        return moves
