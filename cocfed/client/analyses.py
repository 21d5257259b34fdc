"""Further questions about a study's stored summaries. No site is asked again.

The `options` of each method are those of the function of the same name in `cocfed`.
"""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from cocfed.arguments import ask, rows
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
    SizeRequest,
)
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
        joint = None if joint_Q is None else rows(joint_Q, "joint_Q")
        request = ask(HomogeneityRequest, joint_Q=joint, **options)
        return self._post(Significance, f"{study_path(study)}/homogeneity-tests", request)

    def fusion_test(
        self, study: Study | str, a: Sequence[str], b: Sequence[str], **options: object
    ) -> Significance:
        request = ask(FusionRequest, a=a, b=b, **options)
        return self._post(Significance, f"{study_path(study)}/fusion-tests", request)

    def power(self, study: Study | str, offsets: ArrayLike, **options: object) -> float:
        request = ask(PowerRequest, offsets=rows(offsets, "offsets"), **options)
        return self._post(Power, f"{study_path(study)}/power", request).power

    def detectable_difference(
        self, study: Study | str, term: str, sites: Sequence[str], **options: object
    ) -> DetectableDifference:
        request = ask(DifferenceRequest, term=term, sites=sites, **options)
        return self._post(
            DetectableDifference, f"{study_path(study)}/detectable-difference", request
        )

    def required_size(
        self, study: Study | str, offsets: ArrayLike, **options: object
    ) -> RequiredSize:
        request = ask(SizeRequest, offsets=rows(offsets, "offsets"), **options)
        return self._post(RequiredSize, f"{study_path(study)}/required-size", request)

    def error_bounds(self, study: Study | str, **options: object) -> ErrorBounds:
        request = ask(BoundsRequest, **options)
        return self._post(ErrorBounds, f"{study_path(study)}/error-bounds", request)
