"""Routes through which sites learn of studies and answer them."""

from functools import partial
from typing import Annotated, Any, get_args

from fastapi import APIRouter, Depends, Header, Query
from pydantic import Discriminator, Tag

from cocfed_coordinator.routes.dependencies import Admin, Site, StoreDep, StudyId
from cocfed_coordinator.routes.examples import example
from cocfed_coordinator.routes.paging import PageDep
from cocfed_coordinator.routes.problems import problems
from cocfed_coordinator.service import answers, studies
from cocfed_shared.documents.contract import Name
from cocfed_shared.documents.estimates import EstimateFile
from cocfed_shared.documents.messages import (
    AnswerFile,
    RefusalMessage,
    ReplicatesMessage,
    SummaryMessage,
)
from cocfed_shared.documents.problems import ProblemCode
from cocfed_shared.documents.study import Assignment, SiteProgress
from cocfed_shared.limits import MAX_PASSES
from cocfed_shared.names import AgentState
from cocfed_shared.version import AGENT_ABILITIES_HEADER, AGENT_STATE_HEADER, AGENT_VERSION_HEADER

router = APIRouter(tags=["Answers"])

_ANSWER: tuple[ProblemCode, ...] = ("study_not_found", "study_closed", "conflicting_answer")


def _file_format(file: Any) -> str:
    """Choose one model, so that an error speaks of that model's fields only."""
    is_answer = isinstance(file, dict) and "answer" in file
    return "cocfed-answer/1" if is_answer else "cocfed-estimate/1"


File = Annotated[
    Annotated[AnswerFile, Tag("cocfed-answer/1")]
    | Annotated[EstimateFile, Tag("cocfed-estimate/1")],
    Discriminator(_file_format),
]


PassNumber = Annotated[
    int, Query(alias="pass", ge=1, le=MAX_PASSES, description="The assignment's `pass_number`.")
]


async def _abilities(
    listed: Annotated[str, Header(alias=AGENT_ABILITIES_HEADER, max_length=1_000)] = "",
) -> list[str]:
    return listed.replace(",", " ").split()


Abilities = Annotated[list[str], Depends(_abilities)]


@router.get("/assignments", responses=problems())
def list_assignments(
    store: StoreDep,
    site: Site,
    page: PageDep,
    state: Annotated[str | None, Header(alias=AGENT_STATE_HEADER)] = None,
    version: Annotated[Name | None, Header(alias=AGENT_VERSION_HEADER)] = None,
) -> list[Assignment]:
    """Site. The studies that await it, the oldest first. Each poll counts as contact."""
    # A newer agent may have states that we do not know, and must still get its work.
    known = next((each for each in get_args(AgentState) if each == state), None)
    studies.note_contact(store, site, known, version)
    return page.of(partial(studies.assignments, store, site))


@router.post("/studies/{id}/summary", responses=problems(*_ANSWER, "invalid_summary"))
def post_summary(
    store: StoreDep,
    site: Site,
    id: StudyId,
    body: Annotated[SummaryMessage, example("summary")],
    abilities: Abilities,
    number: PassNumber = 1,
) -> SiteProgress:
    """Site. Posting the same again succeeds. It replaces a refusal while the study collects."""
    return answers.post(store, site, id, body, number, abilities)


@router.post(
    "/studies/{id}/replicates", responses=problems(*_ANSWER, "invalid_summary", "summary_missing")
)
def post_replicates(
    store: StoreDep,
    site: Site,
    id: StudyId,
    body: Annotated[ReplicatesMessage, example("replicates")],
    number: PassNumber = 1,
) -> SiteProgress:
    """Site. After the summary, in batches that may overlap and come in any order."""
    return answers.post(store, site, id, body, number)


@router.post("/studies/{id}/refusal", responses=problems(*_ANSWER))
def post_refusal(
    store: StoreDep,
    site: Site,
    id: StudyId,
    body: Annotated[RefusalMessage, example("refusal")],
    abilities: Abilities,
    number: PassNumber = 1,
) -> SiteProgress:
    """Site. Instead of a summary; the study goes on without the site."""
    return answers.post(store, site, id, body, number, abilities)


@router.post(
    "/studies/{id}/imports", responses=problems(*_ANSWER, "invalid_summary", "study_mismatch")
)
def import_answer(
    store: StoreDep, admin: Admin, id: StudyId, body: Annotated[File, example("estimate")]
) -> SiteProgress:
    """Admin. An offline site's exported answer, or an estimate with its covariance."""
    return answers.import_file(store, admin, id, body)
