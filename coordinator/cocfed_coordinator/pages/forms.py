"""Forms that change something. Each must come from our own page, as it stood a moment ago.

A form carries a stamp: when it was made, a random id, and a hash of the state that it showed.
The stamp is signed with the visitor's token, which no other site knows, together with the host
and the act. So nothing is stored, and any replica can check it.
"""

import hashlib
import hmac
import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated
from urllib.parse import parse_qs

from fastapi import Depends, Request

from cocfed_coordinator.pages.session import from_own_page, token_of
from cocfed_shared.errors import Error, InvalidInput

LIFETIME_SECONDS = 12 * 3_600

_MOST_FIELDS = 5_000


class Foreign(Error):
    """A form that is not from this coordinator's page. What it holds is not shown again."""


class Stale(InvalidInput):
    """A form that is out of date. It is shown again as it was typed, with a new stamp."""


@dataclass(frozen=True)
class Typed:
    """What a form's fields hold."""

    fields: Mapping[str, list[str]] = field(default_factory=dict)

    def all(self, name: str) -> list[str]:
        return self.fields.get(name, [])

    def text(self, name: str) -> str:
        return "\n".join(self.all(name)).strip()

    def lines(self, name: str) -> list[str]:
        return [line.strip() for line in self.text(name).splitlines() if line.strip()]

    def filled(self, *names: str) -> dict[str, object]:
        """The fields that are not blank, each on one line."""
        return {name: " ".join(self.lines(name)) for name in names if self.text(name)}

    def numbers(self, *names: str) -> dict[str, object]:
        found: dict[str, object] = {}
        for name, text in self.filled(*names).items():
            try:
                number = float(str(text))
            except ValueError:
                raise InvalidInput(f"`{name}` must be a number, such as 0.5.", name) from None
            found[name] = int(number) if number.is_integer() else number
        return found

    @property
    def id(self) -> str:
        """The same each time that one form is sent."""
        return self.text("stamp").split(".")[1]


def stamp(request: Request, act: str, shown: object = None) -> str:
    unsigned = f"{int(time.time())}.{secrets.token_hex(6)}.{_digest(shown)}"
    return f"{unsigned}.{_signature(request, act, unsigned)}"


def check_own(request: Request, typed: Typed, act: str) -> None:
    unsigned, _, signature = typed.text("stamp").rpartition(".")
    expected = _signature(request, act, unsigned)
    if not (from_own_page(request) and hmac.compare_digest(signature.encode(), expected.encode())):
        raise Foreign(
            "That form did not come from this page, at this address and under this sign-in. "
            "Nothing was changed."
        )


def check_fresh(typed: Typed, shown: object = None) -> None:
    """For a form that has passed `check_own`. `shown` is the state as it is now."""
    made, _, digest, _ = typed.text("stamp").split(".")
    if digest != _digest(shown):
        raise Stale("The study has changed since you opened this page. Look again, and resend.")
    if time.time() - int(made) > LIFETIME_SECONDS:
        raise Stale("This page was open for too long. Look again, and resend.")


def _signature(request: Request, act: str, unsigned: str) -> str:
    message = "\n".join([request.headers.get("host", ""), act, unsigned])
    return hmac.new(token_of(request).encode(), message.encode(), "sha256").hexdigest()


def _digest(shown: object) -> str:
    return hashlib.sha256(repr(shown).encode()).hexdigest()[:16]


async def _posted(request: Request) -> Typed:
    body = (await request.body()).decode(errors="replace")
    try:
        return Typed(parse_qs(body, max_num_fields=_MOST_FIELDS))
    except ValueError:
        raise Foreign("That form has more fields than any of ours. Nothing was changed.") from None


Posted = Annotated[Typed, Depends(_posted)]
