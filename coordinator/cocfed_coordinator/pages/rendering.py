"""Pages from templates, under a strict content security policy; errors as pages too."""

from collections.abc import Callable, Coroutine
from functools import cache
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse
from fastapi.routing import APIRoute
from jinja2 import Environment

from cocfed_coordinator.pages.session import SignedOut
from cocfed_coordinator.report import methods, progress
from cocfed_coordinator.report.html import environment
from cocfed_shared.errors import AccessDenied, ApiError
from cocfed_shared.names import FINAL_STATES

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; "
        "img-src data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "same-origin",
}


def page(request: Request, template: str, status: int = 200, **context: object) -> HTMLResponse:
    """Links are relative to `root`, so that the pages work under any prefix of a proxy."""
    root = "../" * (request.scope["route"].path.count("/") - 1) or "./"
    html = _templates().get_template(template).render(root=root, **context)
    return HTMLResponse(html, status, _HEADERS)


def sign_in_page(request: Request, study: str, error: ApiError | None = None) -> HTMLResponse:
    """`study` is where to go on to."""
    return page(request, "sign_in.html", error.status if error else 200, study=study, error=error)


class PageRoute(APIRoute):
    """Answers a person with a sentence where the API would send a problem document."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_for_people(request: Request) -> Response:
            study = request.path_params.get("id", "")
            try:
                return await handle(request)
            except SignedOut:
                return sign_in_page(request, study)
            except AccessDenied as error:
                return sign_in_page(request, study, error)
            except ApiError as error:
                return page(request, "error.html", error.status, message=error)
            except RequestValidationError:
                return page(request, "error.html", 422, message="There is no such page.")

        return handle_for_people


@cache
def _templates() -> Environment:
    templates = environment("cocfed_coordinator.pages")
    templates.globals.update(progress=progress, methods=methods, final_states=FINAL_STATES)
    return templates
