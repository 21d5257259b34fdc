"""The route for a study's HTML report."""

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse
from starlette.concurrency import run_in_threadpool

from cocfed_coordinator.report import Findings, render_report
from cocfed_coordinator.report.html import content_security_policy
from cocfed_coordinator.routes.dependencies import Analyst, StudyId
from cocfed_coordinator.routes.problems import problems
from cocfed_coordinator.routes.results import NO_RESULTS
from cocfed_coordinator.service import results, studies
from cocfed_coordinator.service.caller import Caller
from cocfed_coordinator.store.database import Store

router = APIRouter(tags=["Results"])


@router.get("/studies/{id}/report", response_class=HTMLResponse, responses=problems(*NO_RESULTS))
async def get_report(request: Request, analyst: Analyst, id: StudyId) -> HTMLResponse:
    """Analyst. The report: one HTML file, which makes no further request."""
    # Drawing takes seconds. Waiting here, not in a thread, leaves the threads to the sites.
    async with request.app.state.question_slots:
        page = await run_in_threadpool(_render, request.app.state.store, analyst, id)
    policy = f"{content_security_policy()}; frame-ancestors 'none'"
    return HTMLResponse(page, headers={"Content-Security-Policy": policy})


def _render(store: Store, caller: Caller, study_id: str) -> str:
    partitions = results.partitions(store, caller, study_id)
    summaries = results.analysed_summaries(store, caller, study_id, partitions[0].method)
    study = studies.get_study(store, caller, study_id)
    return render_report(Findings(study.name, study.model, partitions, summaries))
