"""The pages' routes."""

from importlib.resources import files
from typing import Annotated

from fastapi import APIRouter, Form, Query, Request, Response
from fastapi.responses import RedirectResponse

from cocfed_coordinator.pages.rendering import PageRoute, page, sign_in_page
from cocfed_coordinator.pages.session import Visitor, from_own_page, remember
from cocfed_coordinator.report.html import stylesheet
from cocfed_coordinator.routes.dependencies import StoreDep, signed_in
from cocfed_coordinator.routes.report import get_report
from cocfed_coordinator.service import studies
from cocfed_coordinator.service.caller import STUDY_ID
from cocfed_shared.documents.problems import api_error
from cocfed_shared.errors import AccessDenied

router = APIRouter(include_in_schema=False, route_class=PageRoute)

STUDIES_PER_PAGE = 25

_ASSETS = files(__package__) / "assets"
_OTHER_SITE = "That form came from another web site. Sign in here instead."


@router.get("/")
def studies_page(
    request: Request,
    store: StoreDep,
    visitor: Visitor,
    offset: Annotated[int, Query(ge=0, le=10**9)] = 0,
) -> Response:
    found = studies.list_studies(store, visitor, STUDIES_PER_PAGE + 1, offset)
    return page(
        request,
        "studies.html",
        visitor=visitor,
        studies=found[:STUDIES_PER_PAGE],
        newer=max(offset - STUDIES_PER_PAGE, 0) if offset else None,
        older=offset + STUDIES_PER_PAGE if len(found) > STUDIES_PER_PAGE else None,
    )


@router.get("/studies/{id}")
def study_page(request: Request, store: StoreDep, visitor: Visitor, id: str) -> Response:
    return page(request, "study.html", visitor=visitor, study=studies.get_study(store, visitor, id))


@router.get("/studies/{id}/report")
async def report_page(request: Request, visitor: Visitor, id: str) -> Response:
    return await get_report(request, visitor, id)


@router.post("/sign-in")
def sign_in(
    request: Request, token: Annotated[str, Form()] = "", study: Annotated[str, Form()] = ""
) -> Response:
    if not from_own_page(request):
        raise api_error("forbidden", _OTHER_SITE)
    try:
        if not token.strip():
            raise api_error("missing_token", "Paste your token.")
        signed_in(request, token.strip())
    except AccessDenied as error:
        return sign_in_page(request, study, error)
    response = RedirectResponse(f"studies/{study}" if STUDY_ID.fullmatch(study) else "./", 303)
    remember(request, response, token.strip())
    return response


@router.post("/sign-out")
def sign_out(request: Request) -> Response:
    response = RedirectResponse("./", 303)
    if from_own_page(request):
        remember(request, response, None)
    return response


@router.get("/assets/page.css")
def page_style() -> Response:
    own = (_ASSETS / "page.css").read_text("utf-8")
    return Response(stylesheet("base.css") + own, media_type="text/css")


@router.get("/assets/live.js")
def page_script() -> Response:
    return Response((_ASSETS / "live.js").read_bytes(), media_type="text/javascript")
