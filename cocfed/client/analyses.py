"""Further questions about a study's stored summaries. No site is asked again.

The `options` of each method are those of the function of the same name in `cocfed`.
"""

from collections.abc import Sequence
from typing import cast

from numpy.typing import ArrayLike

from cocfed.arguments import ask
from cocfed.client.base import study_path
from cocfed.client.studies import Studies
from cocfed.results import Partition
from cocfed_shared.documents.analyses import (
    AnalysisRequest,
    BoundsRequest,
    DifferenceRequest,
    FusionRequest,
    HomogeneityRequest,
    PowerRequest,
    Question,
    SizeRequest,
)
from cocfed_shared.documents.contract import Document
from cocfed_shared.documents.questions import QUESTIONS
from cocfed_shared.documents.queue import Analysis
from cocfed_shared.documents.results import (
    DetectableDifference,
    ErrorBounds,
    Power,
    RequiredSize,
    Significance,
)
from cocfed_shared.documents.study import Study
from cocfed_shared.names import Method

_LONG_POLL = {"wait": 10}


class Analyses(Studies):
    def analyse(
        self, study: Study | str, method: Method = "best-first", **options: object
    ) -> Partition:
        """Run another method or other settings, as `cocfed.partition` would, and wait for it."""
        path = f"{study_path(study)}/analyses"
        body = ask(AnalysisRequest, method=method, **options).model_dump(mode="json")
        answer = self._send(self._connection.json, "POST", path, json=body, params=_LONG_POLL)
        while "blocks" not in answer:
            queued = f"{path}/{self._read(Analysis, answer).id}"
            answer = self._send(self._connection.json, "GET", queued, params=_LONG_POLL)
        return self._read(Partition, answer)

    def analyses(self, study: Study | str) -> list[Analysis]:
        """What has been run on the study, with its settings."""
        return self._list(Analysis, f"{study_path(study)}/analyses")

    def homogeneity_test(
        self, study: Study | str, *, joint_Q: ArrayLike | None = None, **options: object
    ) -> Significance:
        return cast(Significance, self._ask(study, HomogeneityRequest, joint_Q=joint_Q, **options))

    def fusion_test(
        self, study: Study | str, a: Sequence[str], b: Sequence[str], **options: object
    ) -> Significance:
        return cast(Significance, self._ask(study, FusionRequest, a=a, b=b, **options))

    def power(self, study: Study | str, offsets: ArrayLike, **options: object) -> float:
        return cast(Power, self._ask(study, PowerRequest, offsets=offsets, **options)).power

    def detectable_difference(
        self, study: Study | str, term: str, sites: Sequence[str], **options: object
    ) -> DetectableDifference:
        answer = self._ask(study, DifferenceRequest, term=term, sites=sites, **options)
        return cast(DetectableDifference, answer)

    def required_size(
        self, study: Study | str, offsets: ArrayLike, **options: object
    ) -> RequiredSize:
        return cast(RequiredSize, self._ask(study, SizeRequest, offsets=offsets, **options))

    def error_bounds(self, study: Study | str, **options: object) -> ErrorBounds:
        return cast(ErrorBounds, self._ask(study, BoundsRequest, **options))

    def _ask(self, study: Study | str, kind: type[Question], **fields: object) -> Document:
        route = QUESTIONS[kind]
        return self._post(route.answer, f"{study_path(study)}/{route.path}", ask(kind, **fields))
