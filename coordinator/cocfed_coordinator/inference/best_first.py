"""`best-first`: a CoC that gives the same blocks in any units and any order of sites."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import chdtrc

from cocfed_coordinator.inference.base import p_value
from cocfed_coordinator.inference.reassign import Reassigner, Step
from cocfed_coordinator.inference.tails import chi_squared, log_tail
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
    round: Round
    tree: list[Join]
    frequencies: Floats | None


def block_level(alpha: float, n: float) -> float:
    """The level that the blocks share. It falls as sites grow, which lifts Lemma 3's ceiling."""
    return alpha * max(min(1.0, 500 / n) ** 2, 1 / 25)


def best_first(test: WaldTest, replicates: Floats, alpha: float) -> BestFirst:
    """The fewest blocks that all pass their own test, and how often replicates agree."""
    search = _Search(test)
    tree = merge_trees(search.theta[None], search.reassigner.covariance)[0]
    level = block_level(alpha, test.sites.n)

    @cache
    def improved(blocks: int) -> tuple[Ints, list[Step]]:
        return search.reassigner.improve(search.theta, tree.cut(blocks))

    def passes(blocks: int) -> bool:
        return search.all_pass(improved(blocks)[0], level)

    count = next(filter(passes, range(1, min(tree.size, _SCANNED) + 1)), None)
    count = count or bisect_left(range(tree.size), True, lo=_SCANNED + 1, key=passes)
    joins, merges = search.describe(tree, count)
    labels, steps = improved(count)
    return BestFirst(
        Round(
            round=1,
            global_test=test.overall(test.theta),
            merges=merges,
            moves=search.moves(tree.cut(count), steps),
            blocks=[test.sites.named(block) for block in sorted(search.members(labels))],
        ),
        joins,
        search.frequencies(replicates, count) if len(replicates) else None,
    )


class _Search:
    """Works on the sites sorted by name, so that even a tie falls the same way in any order."""

    def __init__(self, test: WaldTest) -> None:
        self.test = test
        self.order = np.argsort(test.sites.names)
        self.theta = test.theta[self.order]
        self.reassigner = Reassigner(test.covariance[self.order], test.precision[self.order])

    def members(self, labels: Ints) -> list[list[int]]:
        """Each block's sites, by their places in the study."""
        return [sorted(self.order[labels == label].tolist()) for label in range(labels.max() + 1)]

    def all_pass(self, labels: Ints, level: float) -> bool:
        """Whether every block of two or more passes at its share of `level`."""
        tested = [np.array(block) for block in self.members(labels) if len(block) > 1]
        return all(
            chdtrc(
                self.test.degrees_of_freedom(len(block)),
                self.test.statistic(block, self.test.theta),
            )
            >= level / len(tested)
            for block in tested
        )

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

    def describe(self, tree: Tree, blocks: int) -> tuple[list[Join], list[Merge]]:
        """The whole tree, and the merges below its cut into `blocks`."""
        law, named = chi_squared(self.test.degrees_of_freedom(2)), self.test.sites.named
        nodes = self.order.tolist()
        members = [[site] for site in nodes]
        joins: list[Join] = []
        merges = []
        for a, b, statistic in zip(tree.kept, tree.absorbed, tree.statistics, strict=True):
            p = p_value(log_tail(law, statistic))
            left, right = sorted((a, b), key=lambda block: members[block][0])
            joins.append(Join(left=nodes[left], right=nodes[right], statistic=statistic, **p))
            if len(joins) <= tree.size - blocks:
                sides = named(members[left]), named(members[right])
                merges.append(Merge(a=sides[0], b=sides[1], statistic=statistic, **p))
            nodes[a], members[a] = tree.size + len(joins) - 1, sorted(members[a] + members[b])
        return joins, merges

    def moves(self, labels: Ints, steps: list[Step]) -> list[Move]:
        """Replay `steps` from the cut `labels`, to name the sites that each move joined."""
        moves, sites = [], self.test.sites
        for site, block, gain in steps:
            joined = sites.named(np.sort(self.order[labels == block]))
            moves.append(Move(site=sites.names[self.order[site]], to=joined, gain=gain))
            labels[site] = block
        return moves
