"""The coordinator's work: the CoC rounds beside the literal formulas, and growth with K."""

from collections.abc import Iterator
from functools import partial

import cocfed
from benchmarks import literal
from benchmarks.harness import Case, Row, at_most, best_time, faster, peak_memory
from cocfed.simulation.scenario import Scenario


def multi_round() -> Iterator[Row]:
    """The middle of the paper's grid. Ours includes the estimates and tests of the result."""
    summaries = Scenario(40, 6, 1000, 0.5).draw(seed=0, study=0, rounds=100).summaries
    ours = partial(cocfed.partition, summaries, "multi-round")
    expected: list[list[str]] = []
    theirs = best_time(lambda: expected.extend(literal.multi_round(summaries)), repeats=1)
    if [block.sites for block in ours().blocks] != expected:
        raise AssertionError("The two partitions differ, so their times do not compare.")
    work = "`multi-round`, K = 40, p = 12, 100 rounds"
    yield faster(work, "the paper's formulas, written literally", best_time(ours), theirs, 50)


def many_sites() -> Iterator[Row]:
    few, many = (Scenario(K, 6, 1000, 0.5).draw(0, 0, rounds=100).summaries for K in (100, 1000))
    works = {
        "`best-first` with 100 rounds": cocfed.partition,
        "`best-first` with no rounds": partial(cocfed.partition, rounds=0),
        "The `cochran` global test": partial(cocfed.homogeneity_test, test="cochran"),
    }
    for name, work in works.items():
        large, small = best_time(partial(work, many), repeats=1), best_time(partial(work, few))
        yield at_most(f"{name}, K = 1,000, p = 12", "K = 100", large, small, 120)
        peak = peak_memory(partial(work, many))
        yield Row("Its peak memory", "", f"{peak / 1e6:.0f} MB", "", "", "under 1 GB", peak < 1e9)


CASES: dict[str, Case] = {"multi-round": multi_round, "many-sites": many_sites}
