"""Who is acting, and which studies they may see."""

import re
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from cocfed_coordinator.store.tables import InvitationRow, ReaderRow, StudyRow
from cocfed_shared.documents.problems import api_error
from cocfed_shared.names import Role

STUDY_ID = re.compile(r"[0-9a-f]{12}")


@dataclass(frozen=True)
class Caller:
    """The holder of a valid token, during one request."""

    account_id: int
    name: str
    role: Role
    expires_at: datetime | None = None
    request_id: str | None = None


def visible_studies(caller: Caller) -> Select[StudyRow]:
    """An admin sees every study; an analyst or a site, those that list them."""
    if caller.role == "admin":
        return select(StudyRow)
    listed = InvitationRow if caller.role == "site" else ReaderRow
    listing = select(listed.study_id).where(listed.account_id == caller.account_id)
    return select(StudyRow).where(StudyRow.id.in_(listing))


def visible_study(db: Session, caller: Caller, study_id: str, *, lock: bool = False) -> StudyRow:
    """A study that the caller may not see is reported exactly as one that does not exist.

    Whatever changes a study, its answers or its analyses takes this row's lock first.
    """
    query = visible_studies(caller).where(StudyRow.id == study_id)
    if lock:
        query = query.with_for_update(of=StudyRow, key_share=True)
    study = db.scalar(query) if STUDY_ID.fullmatch(study_id) else None
    if study is None:
        raise api_error("study_not_found", "There is no such study, or it does not list you.")
    return study
