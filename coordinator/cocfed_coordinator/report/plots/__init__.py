"""The report's plots, as SVG."""

from dataclasses import dataclass

from cocfed_coordinator.report.findings import Findings
from cocfed_coordinator.report.stability import stability

MOST_NAMED = 60
"""Past this many sites, a plot shows every site but names only the blocks."""


@dataclass(frozen=True)
class Plots:
    """A forest plot for each term; the others where the method gives what they show."""

    forests: dict[str, str]
    tree: str | None
    heat_map: str | None


def draw(findings: Findings) -> Plots:
    # matplotlib takes a second to import, which a server or a command should not pay unasked.
    from cocfed_coordinator.report.plots.forest import forests
    from cocfed_coordinator.report.plots.heat_map import heat_map
    from cocfed_coordinator.report.plots.tree import tree

    partition = findings.partition
    named = len(partition.sites) <= MOST_NAMED
    return Plots(
        forests(partition, findings.summaries, named),
        tree(partition, named) if partition.tree else None,
        heat_map(partition, named) if stability(partition) else None,
    )
