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
        # A link from a mail should open the study. Only a signed form changes anything.
        samesite="lax",
    )


def from_own_page(request: Request) -> bool:
    """False for a form on another site. Over plain HTTP, a browser sends only `Origin`."""
    headers = request.headers
    if site := headers.get("sec-fetch-site"):
        return site in ("same-origin", "none")
    return "origin" not in headers or headers["origin"].partition("://")[2] == headers.get("host")


def token_of(request: Request) -> str:
    if token := request.cookies.get(_COOKIE):
        return token
    raise SignedOut


def _visitor(request: Request) -> Caller:
    return signed_in(request, token_of(request))


def _admin(request: Request) -> Caller:
    return signed_in(request, token_of(request), ("admin",))


Visitor = Annotated[Caller, Depends(_visitor)]
AdminVisitor = Annotated[Caller, Depends(_admin)]
