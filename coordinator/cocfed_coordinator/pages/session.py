"""The token in a cookie, which scripts cannot read and which opens the pages but not the API."""

from typing import Annotated

from fastapi import Depends, Request, Response

from cocfed_coordinator.routes.dependencies import signed_in
from cocfed_coordinator.service.caller import Caller
from cocfed_shared.errors import Error

_COOKIE = "cocfed_token"


class SignedOut(Error):
    """The visitor has yet to sign in, which is no fault."""


def remember(request: Request, response: Response, token: str | None) -> None:
    """Keep the token until the browser closes or, given None, forget it."""
    # Behind a proxy that ends TLS, only the browser's own header may tell of it.
    secure = request.url.scheme == "https" or request.headers.get("origin", "").startswith("https:")
    response.set_cookie(
        _COOKIE,
        token or "",
        max_age=None if token else 0,
        # The browser's default is the form's folder, which is right under any proxy's prefix.
        path=None,
        secure=secure,
        httponly=True,
        # A link from a mail should open the study. No page changes anything.
        samesite="lax",
    )


def from_own_page(request: Request) -> bool:
    """False for a form on another site, which could sign a visitor in as somebody else."""
    return request.headers.get("sec-fetch-site", "same-origin") in ("same-origin", "none")


def _visitor(request: Request) -> Caller:
    if token := request.cookies.get(_COOKIE):
        return signed_in(request, token)
    raise SignedOut


Visitor = Annotated[Caller, Depends(_visitor)]
