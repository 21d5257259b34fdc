"""What every request passes: the protocol, the token and the limits, in that order.

FastAPI parses a body before it runs a route's dependencies. Checking here instead means that
a stranger's body is never read, and that a new route under the prefix cannot be left open.
"""

import asyncio
from contextlib import nullcontext

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cocfed_coordinator.routes.body import check_json, read_body
from cocfed_coordinator.routes.dependencies import PREFIX, identify
from cocfed_shared.documents.problems import api_error
from cocfed_shared.version import PROTOCOL, PROTOCOL_HEADER, __version__

_MAX_SIGN_IN_BYTES = 16_384
_MAX_FORM_BYTES = 2**18
"""Room for a launch form that ticks the most sites that a study may have."""
_LARGE_BYTES = 2**20
_LARGE_AT_ONCE = 2
"""Large bodies that one process holds parsed. The others wait as bytes, which are far smaller."""


class Gate:
    def __init__(self, app: ASGIApp, max_body_bytes: int) -> None:
        self._app = app
        self._max_body_bytes = max_body_bytes
        self._large = asyncio.Semaphore(_LARGE_AT_ONCE)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request = Request(scope, receive)
        if scope["path"].startswith(f"{PREFIX}/"):
            body = await self._admit(request)
        else:
            signing = scope["path"].endswith(("/sign-in", "/sign-out"))
            body = await read_body(request, _MAX_SIGN_IN_BYTES if signing else _MAX_FORM_BYTES)
        unread: list[Message] = [{"type": "http.request", "body": body}]

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        async with self._large if len(body) > _LARGE_BYTES else nullcontext():
            return await self._app(scope, replay, send)

    async def _admit(self, request: Request) -> bytes:
        theirs = request.headers.get(PROTOCOL_HEADER, PROTOCOL)
        if theirs != PROTOCOL:
            raise api_error(
                "protocol_mismatch",
                f"The client speaks protocol {theirs[:20]}, and this coordinator "
                f"(cocfed {__version__}) protocol {PROTOCOL}. Upgrade the older of the two.",
            )
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        bearer = token.strip() if scheme.lower() == "bearer" else None
        await run_in_threadpool(identify, request, bearer)
        body = await read_body(request, self._max_body_bytes)
        if body:
            check_json(body, self._max_body_bytes)
            # `curl -d` calls its body a form. No cookie opens the API, so leniency is safe.
            MutableHeaders(scope=request.scope)["content-type"] = "application/json"
        return body
