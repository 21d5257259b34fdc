"""Reading a request's body within limits, before any parser sees it."""

import numpy as np
from starlette.requests import Request

from cocfed_shared.documents.problems import api_error

MAX_NESTING = 16

_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


async def read_body(request: Request, limit: int) -> bytes:
    """Stop at the limit, whether or not the client declared a length."""
    too_large = api_error("body_too_large", f"A body may have at most {limit:,} bytes here.")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > limit:
            raise too_large
    return bytes(body)


def check_json(body: bytes) -> None:
    """Refuse deep nesting in linear time, without recursing into it."""
    # Python's parser would read UTF-16 too, in which these bytes mean something else.
    if b"\0" in body:
        raise api_error("invalid_json", "The body must be JSON in UTF-8.")
    unescaped = body.replace(b"\\\\", b"").replace(b'\\"', b"")
    outside_strings = b"".join(unescaped.split(b'"')[::2])
    brackets = np.frombuffer(outside_strings.translate(None, _NOT_BRACKETS), np.uint8)
    opens = (brackets == ord("[")) | (brackets == ord("{"))
    depth = np.cumsum(2 * opens.view(np.int8) - 1, dtype=np.int32)
    if depth.max(initial=0) > MAX_NESTING:
        raise api_error("invalid_json", f"JSON may nest at most {MAX_NESTING} levels deep.")
