"""The audit log. An entry commits with the act that it records, or not at all."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from cocfed_coordinator.service.caller import Caller
from cocfed_coordinator.store.database import Store
from cocfed_coordinator.store.tables import AuditRow
from cocfed_shared.documents.accounts import AuditEntry


def record(
    db: Session,
    caller: Caller | None,
    action: str,
    study_id: str | None = None,
    detail: str | None = None,
) -> None:
    """Without a caller, the coordinator acted by itself."""
    entry = AuditRow(action=action, study=study_id, detail=detail)
    if caller:
        entry.actor, entry.role, entry.request_id = caller.name, caller.role, caller.request_id
    db.add(entry)


def entries(store: Store, study_id: str | None, limit: int, offset: int) -> list[AuditEntry]:
    """The newest first."""
    query = select(AuditRow).order_by(AuditRow.id.desc()).limit(limit).offset(offset)
    if study_id is not None:
        query = query.where(AuditRow.study == study_id)
    with store.read() as db:
        return [AuditEntry.model_validate(row, from_attributes=True) for row in db.scalars(query)]
