"""Sites, users, tokens and the audit log. All but `whoami` need an admin's token."""

from datetime import datetime
from typing import Literal

from cocfed.client.base import Base
from cocfed_shared.documents.accounts import (
    Account,
    AuditEntry,
    Credential,
    Identity,
    RotateRequest,
    SiteRequest,
    TokenOwner,
    UserRequest,
)
from cocfed_shared.errors import InvalidInput


class Accounts(Base):
    def whoami(self) -> Identity:
        return self._get(Identity, "/me")

    def add_site(self, name: str, *, expires_at: datetime | None = None) -> Credential:
        """Register a site. Its token cannot be shown again."""
        request = SiteRequest.parse({"name": name, "expires_at": expires_at})
        return self._post(Credential, "/sites", request)

    def add_user(
        self,
        name: str,
        role: Literal["admin", "analyst"] = "analyst",
        *,
        expires_at: datetime | None = None,
    ) -> Credential:
        """Register a user. Their token cannot be shown again."""
        request = UserRequest.parse({"name": name, "role": role, "expires_at": expires_at})
        return self._post(Credential, "/users", request)

    def sites(self) -> list[Account]:
        return self._list(Account, "/sites")

    def users(self) -> list[Account]:
        return self._list(Account, "/users")

    def rotate_token(
        self,
        *,
        site: str | None = None,
        user: str | None = None,
        expires_at: datetime | None = None,
        grace_seconds: int = 0,
    ) -> Credential:
        """Give a site or a user a new token. The old one works for `grace_seconds` more."""
        request = RotateRequest.parse(
            {"site": site, "user": user, "expires_at": expires_at, "grace_seconds": grace_seconds}
        )
        return self._post(Credential, "/tokens/rotate", request)

    def revoke_token(self, *, site: str | None = None, user: str | None = None) -> Account:
        return self._post(Account, "/tokens/revoke", TokenOwner.parse({"site": site, "user": user}))

    def audit(self, study: str | None = None, *, limit: int | None = None) -> list[AuditEntry]:
        """The log, newest first: all of it, or the latest `limit` entries."""
        if limit is not None and limit < 1:
            raise InvalidInput("`limit` must be 1 or more.", "limit")
        return self._list(AuditEntry, "/audit", most=limit, study=study)
