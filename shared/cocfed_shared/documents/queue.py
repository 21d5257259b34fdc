"""A further analysis of a study, as it waits in the coordinator's queue."""

from datetime import datetime
from typing import Literal

from cocfed_shared.documents.analyses import AnalysisRequest
from cocfed_shared.documents.contract import Document

AnalysisState = Literal["queued", "running", "complete", "failed"]


class Analysis(Document):
    """`GET /studies/{id}/analyses/{analysis}` gives the partition once `state` is `complete`."""

    id: str
    state: AnalysisState
    request: AnalysisRequest
    failure: str | None = None
    created_at: datetime
