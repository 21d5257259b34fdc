"""Sites, users, their tokens, and the audit log of what they did."""

from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import AwareDatetime, Field, model_validator

from cocfed_shared.documents.contract import Document, Name, Request
from cocfed_shared.names import Role

TokenState = Literal["active", "expired", "revoked"]


class SiteRequest(Request):
    """Without `expires_at`, the token lasts until it is rotated or revoked."""

    name: Name
    expires_at: AwareDatetime | None = None


class UserRequest(SiteRequest):
    """An analyst reads the studies that list them; an admin does everything but answer."""

    role: Literal["admin", "analyst"]


class TokenOwner(Request):
    """One site or one user. The name is in the body because a name may hold any character."""

    site: Name | None = None
    user: Name | None = None

    @model_validator(mode="after")
    def _one_owner(self) -> Self:
        if (self.site is None) == (self.user is None):
            raise ValueError("Give either `site` or `user`")
        return self


class RotateRequest(TokenOwner):
    """Earlier tokens go on working for `grace_seconds`, so that a site has time to switch."""

    expires_at: AwareDatetime | None = None
    grace_seconds: Annotated[int, Field(ge=0, le=30 * 86_400)] = 0


class Credential(Document):
    """A new token. Only its hash is stored, so it cannot be shown again."""

    name: str
    role: Role
    token: str = Field(repr=False)
    expires_at: datetime | None = None


class Account(Document):
    """A site or user, with the state of its newest token. Only sites have a `last_contact`."""

    name: str
    role: Role
    created_at: datetime
    token_state: TokenState
    expires_at: datetime | None = None
    last_contact: datetime | None = None
    agent_version: str | None = None


class Identity(Document):
    """Whose token this is, and the coordinator's software and protocol versions."""

    name: str
    role: Role
    expires_at: datetime | None = None
    version: str
    protocol: str


class AuditEntry(Document):
    """One act. `actor` and `role` are null where the coordinator acted by itself."""

    id: int
    at: datetime
    actor: str | None = None
    role: Role | None = None
    action: str
    study: str | None = None
    detail: str | None = None
    request_id: str | None = None
