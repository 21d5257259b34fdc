"""What every call shares: the connection, patience with a rate limit, and typed answers."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self, TypeVar

from tenacity import RetryCallState, Retrying, retry_if_exception, stop_after_attempt

from cocfed_shared.connection import UNEXPECTED_REPLY, Busy, Connection
from cocfed_shared.documents.contract import Document
from cocfed_shared.documents.study import Study
from cocfed_shared.errors import ApiError, InvalidInput

D = TypeVar("D", bound=Document)
T = TypeVar("T")

_ATTEMPTS = 5
_LONGEST_PAUSE = 10.0
_PAGE = 1_000


class Base:
    def __init__(
        self,
        url: str,
        token: str,
        *,
        ca_file: str | Path | None = None,
        client_cert: str | Path | None = None,
        client_key: str | Path | None = None,
        allow_http: bool = False,
        timeout: float = 120.0,
    ) -> None:
        self._connection = Connection(
            url,
            token,
            ca_file=ca_file,
            client_cert=client_cert,
            client_key=client_key,
            allow_http=allow_http,
            timeout=timeout,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Client({self._connection.url!r})"

    def close(self) -> None:
        """Close the connection. To close a study, see `close_study`."""
        self._connection.close()

    def _get(self, kind: type[D], path: str, **query: object) -> D:
        answer = self._send(self._connection.json, "GET", path, params=_given(query))
        return self._read(kind, answer)

    def _list(self, kind: type[D], path: str, most: int | None = None, **query: object) -> list[D]:
        """Every page or, where one page can hold the first `most` items, only that."""
        if most is not None and most <= _PAGE:
            first = _given({**query, "limit": most})
            items = self._send(self._connection.json, "GET", path, params=first)
        else:
            items = self._send(self._connection.items, path, params=_given(query))[:most]
        return [self._read(kind, item) for item in items]

    def _post(
        self, kind: type[D], path: str, body: Document | None = None, *, method: str = "POST"
    ) -> D:
        sent = body and body.model_dump(mode="json", exclude_none=True)
        return self._read(kind, self._send(self._connection.json, method, path, json=sent))

    def _read(self, kind: type[D], answer: object) -> D:
        try:
            return kind.parse(answer)
        except InvalidInput as error:
            message = f"{self._connection.url} did not answer as a coordinator does. {error}"
            raise ApiError(message, code=UNEXPECTED_REPLY) from None

    @staticmethod
    def _send(call: Callable[..., T], *arguments: Any, **options: Any) -> T:
        """Try again after a 429, the one failure that is sure to have changed nothing."""
        limited = retry_if_exception(lambda error: isinstance(error, Busy) and error.status == 429)
        retrying = Retrying(
            retry=limited, wait=_as_asked, stop=stop_after_attempt(_ATTEMPTS), reraise=True
        )
        return retrying(call, *arguments, **options)


def study_path(study: Study | str) -> str:
    """Checked, since `../` or `?` in an id would make it another route."""
    study_id = study.id if isinstance(study, Study) else str(study)
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,64}", study_id):
        message = f"{study_id!r} is not a study's id. `cocfed study list` shows the ids."
        raise InvalidInput(message, "study")
    return f"/studies/{study_id}"


def _given(query: dict[str, object]) -> dict[str, object]:
    return {name: value for name, value in query.items() if value is not None}


def _as_asked(state: RetryCallState) -> float:
    asked = getattr(state.outcome and state.outcome.exception(), "retry_after", None)
    return min(asked or 1.0, _LONGEST_PAUSE)
