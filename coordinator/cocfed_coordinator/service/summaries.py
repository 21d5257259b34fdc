"""Reading a study's stored summaries, for analysts and for the statistics."""

import numpy as np
from sqlalchemy import Select, and_, select
from sqlalchemy.orm import Session, defer

from cocfed_coordinator.service import audit, studies
from cocfed_coordinator.service.caller import Caller, visible_study
from cocfed_coordinator.store.database import Store
from cocfed_coordinator.store.tables import AccountRow, InvitationRow, StudyRow, SummaryRow
from cocfed_shared.algebra.arrays import Floats
from cocfed_shared.algebra.summary import Summary
from cocfed_shared.documents.problems import ExclusionCode
from cocfed_shared.documents.results import Exclusion
from cocfed_shared.documents.study import SiteSummary

_PAGE_NUMBERS = 1_000_000


def load(db: Session, study: StudyRow, *, replicates: bool) -> list[Summary]:
    """The complete sites' summaries, in the study's order."""
    p = len(study.terms)
    query = _stored(study, replicates).where(InvitationRow.state == "complete")
    return [
        Summary(
            site,
            row.n,
            row.theta,
            row.V.reshape(p, p),
            row.Q.reshape(p, p),
            _received(row, p) if replicates else None,
            study.terms,
            scheme=row.scheme,
            redrawn=row.redrawn,
            family=study.settings["model"]["family"],
        )
        for site, row in db.execute(query)
    ]


def exclusions(db: Session, study: StudyRow) -> list[Exclusion]:
    """Every invited site that `load` leaves out, with the reason."""
    return [
        studies.progress(invitation).refusal or _unfinished(study, invitation)
        for invitation in studies.invitations(db, study)
        if invitation.state != "complete"
    ]


def page(
    store: Store, caller: Caller, study_id: str, limit: int, offset: int, *, replicates: bool
) -> tuple[list[SiteSummary], bool]:
    """Some summaries, and whether more follow. Large ones make for a shorter page.

    While the study collects, these are all that have come; afterwards, those that it kept.
    """
    with store.read() as db:
        study = visible_study(db, caller, study_id)
        p, query = len(study.terms), _stored(study, replicates)
        numbers = p * (2 * p + replicates * study.rounds_to_send)
        limit = min(limit, _PAGE_NUMBERS // numbers)
        if study.state != "collecting":
            query = query.where(InvitationRow.state == "complete")
        rows = db.execute(query.limit(limit + 1).offset(offset)).all()
        documents = [_document(study, site, row, replicates) for site, row in rows[:limit]]
    with store.write() as db:
        audit.record(db, caller, "summaries.read", study_id, f"{len(documents)} sites")
    return documents, len(rows) > limit


def _stored(study: StudyRow, replicates: bool) -> Select[str, SummaryRow]:
    invited = and_(
        InvitationRow.study_id == SummaryRow.study_id,
        InvitationRow.account_id == SummaryRow.account_id,
        InvitationRow.pass_number == SummaryRow.pass_number,
    )
    query = (
        select(AccountRow.name, SummaryRow)
        .join_from(SummaryRow, AccountRow)
        .join(InvitationRow, invited)
        .where(SummaryRow.study_id == study.id)
        .order_by(InvitationRow.position)
    )
    return query if replicates else query.options(defer(SummaryRow.replicates))


def _received(row: SummaryRow, p: int) -> Floats | None:
    """The replicates from round 1 up to the first that has not come."""
    if row.replicates is None:
        return None
    rounds = row.replicates.reshape(-1, p)
    return rounds[np.logical_and.accumulate(np.isfinite(rounds[:, 0]))]


def _document(study: StudyRow, site: str, row: SummaryRow, replicates: bool) -> SiteSummary:
    p = len(study.terms)
    received = _received(row, p) if replicates else None
    return SiteSummary(
        site=site,
        terms=study.terms,
        n=row.n,
        theta=row.theta.tolist(),
        V=row.V.reshape(p, p).tolist(),
        Q=row.Q.reshape(p, p).tolist(),
        scheme=row.scheme,
        redrawn=row.redrawn,
        replicates=None if received is None else received.tolist(),
    )


def _unfinished(study: StudyRow, invitation: InvitationRow) -> Exclusion:
    code: ExclusionCode = "no_answer"
    message = "The site had not answered when the study closed."
    if invitation.state == "uploading":
        code = "incomplete"
        sent = f"{invitation.rounds_received} of {study.rounds_to_send} rounds"
        message = f"The site had sent {sent} when the study closed."
    return Exclusion(site=invitation.account.name, code=code, message=message)
