"""Taking a site's answer, over HTTP or from a file. A request is stored whole or not at all.

Each part is first compared with what is stored. A repeat succeeds whatever the study's state,
so a site whose reply was lost can always send again.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from sqlalchemy.orm import Session

from cocfed_coordinator.service import audit, lifecycle, studies
from cocfed_coordinator.service.caller import Caller, visible_study
from cocfed_coordinator.store.columns import now
from cocfed_coordinator.store.database import Store
from cocfed_coordinator.store.tables import InvitationRow, StudyRow, SummaryRow
from cocfed_shared.algebra.summary import Summary, checked_replicates
from cocfed_shared.documents.estimates import EstimateFile
from cocfed_shared.documents.messages import (
    AnswerFile,
    RefusalMessage,
    ReplicatesMessage,
    SummaryMessage,
)
from cocfed_shared.documents.problems import api_error
from cocfed_shared.documents.refusals import sentence
from cocfed_shared.documents.study import SiteProgress
from cocfed_shared.errors import ApiError, SummaryError

Message = SummaryMessage | ReplicatesMessage | RefusalMessage


def post(store: Store, site: Caller, study_id: str, message: Message) -> SiteProgress:
    with _receiving(store, site, study_id, site.name) as receiver:
        receiver.take(message)
        receiver.invitation.account.last_contact = now()
        return studies.progress(receiver.invitation)


def import_file(
    store: Store, admin: Caller, study_id: str, file: AnswerFile | EstimateFile
) -> SiteProgress:
    with _receiving(store, admin, study_id, file.site) as receiver:
        if isinstance(file, EstimateFile):
            receiver.take_summary(file.aligned(receiver.study.terms).summary(), rounds=0)
            return studies.progress(receiver.invitation)
        asked = studies.assignment(receiver.study, file.site)
        if (file.study, file.study_hash) != (asked.id, asked.digest()):
            raise api_error(
                "study_mismatch",
                f"The file answers study {file.study} with hash {file.study_hash[:12]}, not "
                f"{asked.id} with hash {asked.digest()[:12]}. Send the site this study's file.",
            )
        for message in (file.answer.summary, *file.answer.replicates, file.answer.refusal):
            if message:
                receiver.take(message)
        receiver.invitation.account.agent_version = file.agent_version
        return studies.progress(receiver.invitation)


@dataclass
class _Receiver:
    """One site's answer to one study, while the study's row is locked."""

    db: Session
    caller: Caller
    study: StudyRow
    invitation: InvitationRow

    def take(self, message: Message) -> None:
        if isinstance(message, SummaryMessage):
            summary = message.checked(self.invitation.account.name, self.study.terms)
            self.take_summary(summary, self.study.rounds_to_send)
        elif isinstance(message, ReplicatesMessage):
            self._take_replicates(message)
        else:
            self._take_refusal(message)

    def take_summary(self, summary: Summary, rounds: int) -> None:
        """Store a summary that `rounds` replicates will follow."""
        numbers: dict[str, ArrayLike] = {
            "n": summary.n,
            "theta": summary.theta,
            "V": summary.V,
            "Q": summary.Q,
        }
        stored = self._stored()
        if stored and all(
            np.array_equal(np.ravel(getattr(stored, name)), np.ravel(value))
            for name, value in numbers.items()
        ):
            return
        self._require_collecting()
        if self.invitation.state != "waiting":
            raise self._conflict("sent a different summary" if stored else "refused")
        blank = np.full(rounds * len(summary.theta), np.nan) if rounds else None
        self.db.add(SummaryRow(**self._key(), **numbers, replicates=blank))
        self.invitation.state = "uploading" if rounds else "complete"
        self._record("answer.summary")

    def _take_replicates(self, batch: ReplicatesMessage) -> None:
        p, rounds = len(self.study.terms), self.study.rounds_to_send
        thetas = checked_replicates(batch.thetas, p, "thetas")
        first, last = batch.first_round, batch.first_round + len(thetas) - 1
        if not rounds:
            raise SummaryError("A `gaussian` study takes no replicates from sites.", "thetas")
        if last > rounds:
            raise SummaryError(
                f"`first_round` and `thetas` reach round {last}; the study has {rounds}.",
                "first_round" if first > rounds else "thetas",
            )
        stored, scheme = self._stored(), batch.scheme or self.study.settings["bootstrap"]
        if stored is None or stored.replicates is None:
            self._require_collecting()
            if self.invitation.state == "waiting":
                raise api_error("summary_missing", "Post the summary before its replicates.")
            raise self._conflict("answered without replicates" if stored else "refused")

        replicates = stored.replicates.reshape(rounds, p).copy()
        held = replicates[first - 1 : last]
        if np.array_equal(held, thetas) and stored.scheme == scheme:
            return
        self._require_collecting()
        if stored.scheme not in (None, scheme):
            raise self._conflict(f"sent `{stored.scheme}` replicates")
        differing = np.flatnonzero(~np.isnan(held[:, 0]) & (held != thetas).any(axis=1))
        if differing.size:
            raise self._conflict(f"sent different numbers for round {first + differing[0]}")
        held[:] = thetas
        stored.replicates, stored.scheme = replicates, scheme
        stored.redrawn = max(stored.redrawn, batch.redrawn)
        self.invitation.rounds_received = int(np.isfinite(replicates[:, 0]).sum())
        if self.invitation.rounds_received == rounds:
            self.invitation.state = "complete"
        self._record("answer.replicates", f", rounds {first} to {last}")

    def _take_refusal(self, refusal: RefusalMessage) -> None:
        invitation, message = self.invitation, refusal.message or sentence(refusal.code)
        if (invitation.refusal_code, invitation.refusal_message) == (refusal.code, message):
            return
        self._require_collecting()
        if invitation.state != "waiting":
            raise self._conflict("refused otherwise" if invitation.refusal_code else "answered")
        invitation.state = "refused"
        invitation.refusal_code, invitation.refusal_message = refusal.code, message
        self._record("answer.refusal", f", {refusal.code}")

    def _stored(self) -> SummaryRow | None:
        return self.db.get(SummaryRow, self._key())

    def _key(self) -> dict[str, object]:
        names = ("study_id", "account_id", "pass_number")
        return {name: getattr(self.invitation, name) for name in names}

    def _require_collecting(self) -> None:
        if not lifecycle.is_collecting(self.study):
            raise lifecycle.closed(self.study)

    def _conflict(self, what: str) -> ApiError:
        site = self.invitation.account.name
        return api_error("conflicting_answer", f"`{site}` has already {what}, and that stands.")

    def _record(self, action: str, more: str = "") -> None:
        detail = f"site `{self.invitation.account.name}`{more}"
        audit.record(self.db, self.caller, action, self.study.id, detail)


@contextmanager
def _receiving(store: Store, caller: Caller, study_id: str, site: str) -> Iterator[_Receiver]:
    with store.write() as db:
        study = visible_study(db, caller, study_id, lock=True)
        invitation = studies.invitation_of(db, study, site)
        was_awaited = invitation.state in studies.AWAITED
        yield _Receiver(db, caller, study, invitation)
        if was_awaited and invitation.state not in studies.AWAITED:
            lifecycle.stop_if_all_answered(db, study)
    if study.state == "analysing":
        store.work.set()
