"""How a study stops collecting: all sites answer, the deadline passes, or an admin acts.

Every change of state happens under the study row's lock. So of several sites that finish at
the same instant, exactly one sees that nobody is left, and queues the analysis.
"""

from sqlalchemy import func, select, update
from sqlalchemy.orm import Session

from cocfed_coordinator.service import audit, studies
from cocfed_coordinator.service.caller import Caller, visible_study
from cocfed_coordinator.store.columns import now
from cocfed_coordinator.store.database import Store
from cocfed_coordinator.store.tables import AnalysisRow, InvitationRow, StudyRow
from cocfed_shared.documents.problems import api_error
from cocfed_shared.documents.study import Study, StudyRequest
from cocfed_shared.errors import ApiError
from cocfed_shared.names import StudyState

OWN_ANALYSIS = "study"
"""The key of the job that runs a study's own methods."""


def is_collecting(study: StudyRow) -> bool:
    """False from the deadline on, even if no worker has yet noticed it."""
    return study.state == "collecting" and (study.deadline is None or now() < study.deadline)


def closed(study: StudyRow) -> ApiError:
    why = "its deadline has passed" if study.state == "collecting" else f"it is {study.state}"
    why = "it has failed" if study.state == "failed" else why
    return api_error("study_closed", f"Study {study.id} no longer collects answers: {why}.")


def shortfall(db: Session, study: StudyRow) -> str | None:
    """Why the complete sites are too few to analyse, if they are."""
    counted = select(InvitationRow.state, func.count()).where(InvitationRow.study_id == study.id)
    sites = dict(db.execute(counted.group_by(InvitationRow.state)).all())
    complete, needed = sites.get("complete", 0), study.settings["min_sites"]
    if complete >= needed:
        return None
    others = {"refused": "refused", "uploading": "sent only part", "waiting": "did not answer"}
    reasons = ", ".join(f"{sites[state]} {did}" for state, did in others.items() if state in sites)
    return (
        f"{complete} of {sum(sites.values())} sites answered in full ({reasons}), "
        f"and the study needs {needed}."
    )


def stop_if_all_answered(db: Session, study: StudyRow) -> None:
    awaited = select(InvitationRow.account_id).where(
        InvitationRow.study_id == study.id, InvitationRow.state.in_(studies.AWAITED)
    )
    if db.scalar(awaited.limit(1)) is None:
        _stop_collecting(db, None, study, "Every site has answered.")


def close(store: Store, caller: Caller, study_id: str) -> Study:
    """Analyse what has come. Closing too early is refused, rather than ending the study."""
    with store.write() as db:
        study = visible_study(db, caller, study_id, lock=True)
        if study.state in ("failed", "cancelled"):
            raise closed(study)
        if study.state == "collecting":
            if too_few := shortfall(db, study):
                raise api_error("too_few_sites", f"{too_few} Wait, or cancel the study.")
            _stop_collecting(db, caller, study, "An admin closed the study.")
        result = studies.document(db, study)
    store.work.set()
    return result


def cancel(store: Store, caller: Caller, study_id: str) -> Study:
    with store.write() as db:
        study = visible_study(db, caller, study_id, lock=True)
        if study.state in ("complete", "failed"):
            raise api_error("study_closed", f"Study {study.id} has ended, as {study.state}.")
        if study.state != "cancelled":
            end(db, caller, study, "cancelled")
            failure = {"code": "study_cancelled", "message": "The study was cancelled."}
            analyses = update(AnalysisRow).filter_by(study_id=study.id)
            db.execute(analyses.values(state="failed", failure=failure))
        return studies.document(db, study)


def enforce_deadlines(store: Store) -> None:
    due = select(StudyRow).where(StudyRow.state == "collecting", StudyRow.deadline <= now())
    with store.read() as db:
        if db.scalar(due.limit(1)) is None:
            return
    with store.write() as db:
        for study in db.scalars(due.order_by(StudyRow.id).with_for_update(key_share=True)).all():
            _stop_collecting(db, None, study, "The deadline passed.")
    store.work.set()


def end(
    db: Session,
    caller: Caller | None,
    study: StudyRow,
    state: StudyState,
    failure: str | None = None,
) -> None:
    """Put a study in a final state."""
    study.state, study.failure, study.finished_at = state, failure, now()
    audit.record(db, caller, f"study.{state}", study.id, failure)


def _stop_collecting(db: Session, caller: Caller | None, study: StudyRow, cause: str) -> None:
    if too_few := shortfall(db, study):
        end(db, caller, study, "failed", f"{cause} {too_few}")
        return
    analyses = StudyRequest.model_construct(**study.settings).analyses()
    requests = [analysis.model_dump(mode="json") for analysis in analyses]
    study.state = "analysing"
    db.add(AnalysisRow(study_id=study.id, key=OWN_ANALYSIS, requests=requests))
    audit.record(db, caller, "study.closed", study.id, cause)
