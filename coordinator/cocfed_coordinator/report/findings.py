"""What a report is made from."""

from collections.abc import Sequence
from dataclasses import dataclass

from cocfed_shared.algebra.summary import Summary
from cocfed_shared.documents.model import Model
from cocfed_shared.documents.results import Partition


@dataclass(frozen=True)
class Findings:
    """A finished study. The first partition leads, and the others are set beside it.

    `model` is None where only estimates are known. `notes` stand under the title: a credit
    for the data, say, or that they are simulated.
    """

    name: str
    model: Model | None
    partitions: Sequence[Partition]
    summaries: Sequence[Summary]
    notes: Sequence[str] = ()

    @property
    def partition(self) -> Partition:
        return self.partitions[0]
