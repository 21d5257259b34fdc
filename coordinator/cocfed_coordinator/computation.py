"""One queued analysis, from its inputs to the JSON that is stored. It touches no database."""

from dataclasses import dataclass
from typing import NamedTuple

from cocfed_shared.algebra.summary import Summary
from cocfed_shared.documents.analyses import AnalysisRequest
from cocfed_shared.documents.results import Exclusion, Partition
from cocfed_shared.errors import InvalidInput
from cocfed_shared.names import DEFAULT_ROUNDS, Method


@dataclass(frozen=True)
class Inputs:
    """`earlier` holds the study's own partitions, as JSON, to compare a further one with."""

    summaries: list[Summary]
    requests: list[AnalysisRequest]
    excluded: list[Exclusion]
    earlier: list[str]

    @property
    def cost(self) -> int:
        """Roughly the arithmetic: each round compares pairs of sites, and factors matrices."""
        sites, p = len(self.summaries), len(self.summaries[0].terms)
        sent = max(len(s.replicates) if s.replicates is not None else 0 for s in self.summaries)
        rounds = sum(request.rounds or sent or DEFAULT_ROUNDS for request in self.requests)
        return rounds * sites * p * (sites + p * p)


class StoredPartition(NamedTuple):
    method: Method
    document: str
    rounds: list[str]


class Failure(NamedTuple):
    code: str
    message: str
    field: str | None = None


Outcome = list[StoredPartition] | Failure


def compute(inputs: Inputs) -> Outcome:
    # SciPy is slow to import, and a coordinator should answer requests before it needs it.
    from cocfed_coordinator import inference

    try:
        partitions = inference.analyse(inputs.summaries, inputs.requests, inputs.excluded)
    except InvalidInput as error:
        return Failure(error.code, str(error), error.field)
    earlier = [Partition.model_validate_json(document) for document in inputs.earlier]
    results = []
    for partition in partitions:
        agreement = [*partition.agreement, *(inference.agreement(partition, e) for e in earlier)]
        results.append(_serialised(partition.model_copy(update={"agreement": agreement})))
    return results


def _serialised(partition: Partition) -> StoredPartition:
    document = partition.model_dump_json(exclude={"rounds"})
    # JSON has no NaN. Better to fail now than to store a result that no client can read.
    Partition.model_validate_json(document)
    return StoredPartition(
        partition.method, document, [each.model_dump_json() for each in partition.rounds]
    )
