"""The `shrinkage` figures that the paper's text quotes, beside ours on its whole grid."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

from cocfed.simulation.grid import Result, run_grid, variants
from cocfed.simulation.output import write_results
from cocfed.simulation.scenario import Scenario

QUOTED = [
    ("false_merge", {"K": 20, "n": 500, "delta": 0.5, "u": 4, "rounds": 50}, "about 0.33"),
    ("ari", {"K": 20, "n": 2000, "delta": 1, "u": 4}, "0.991 to 0.994"),
    ("ari", {"K": 40, "n": 2000, "delta": 1, "u": 4}, "0.951 to 0.962"),
    ("ari", {"n": 5000, "delta": 1, "u": 4}, "about 1"),
    ("false_split", {"u": 1}, "often 0.75 to 0.88"),
    ("false_merge", {"u": 1}, "about 0"),
    ("false_merge", {"u": 2}, "close to 0"),
]


def rows(folder: Path) -> Iterator[list[str]]:
    yield ["Measure", "Where", "The paper", "Ours", "Largest Monte Carlo error"]
    points = product([(20, 4), (40, 6)], [500, 1000, 2000, 5000], [0.5, 1.0])
    results = run_grid(
        [Scenario(K, L, n, delta) for (K, L), n, delta in points],
        variants(["best-first", "multi-round", "shrinkage"], [1, 2, 4], [50, 100]),
        studies=100,
        seed=0,
        folder=folder,
    )
    write_results(results, folder)
    for measure, where, quoted in QUOTED:
        found = [result.averages[measure] for result in results if _matches(result, where)]
        ends = dict.fromkeys(f"{end(found).mean:.3f}" for end in (min, max))
        place = ", ".join(f"{name} = {value}" for name, value in where.items())
        yield [measure, place, quoted, " to ".join(ends), f"{max(f.error for f in found):.3f}"]


def _matches(result: Result, where: dict[str, float]) -> bool:
    return where.items() <= (vars(result.scenario) | vars(result.variant)).items()
