"""A study's way through the site, from being asked to being cleared to leave.

    preparing → pending → approved → sent

The agent and the offline export take the same steps. People take theirs in `decisions`.
"""

import hashlib
import json
import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial

from pydantic import TypeAdapter

from cocfed_shared.documents.refusals import Refusal
from cocfed_shared.documents.study import Assignment
from cocfed_shared.errors import InvalidInput
from cocfed_site.agent.answering import Dataset, answer
from cocfed_site.agent.jobs import Work
from cocfed_site.approval import decisions, history
from cocfed_site.approval.draft import Draft, refused, understood_by
from cocfed_site.approval.journal import storable
from cocfed_site.approval.state import Record, Saved, StateFolder
from cocfed_site.policy.rules import Policy

DEFAULT_DATASET = "default"

_STUDY_ID = TypeAdapter[str](Assignment.model_fields["id"].rebuild_annotation())


@dataclass(frozen=True)
class Site:
    """`settings` is a hash of the policy and the data sets' settings.

    `seed` is for rehearsals. A real site leaves it None, and resamples from fresh entropy.
    """

    state: StateFolder
    datasets: Mapping[str, Dataset]
    policy: Policy
    auto_approve: bool = False
    settings: str = ""
    seed: int | None = None
    notify: Callable[[StateFolder, Record], None] | None = None

    def receive(self, asked: object, *, offline: bool = False) -> Record:
        """The record of an assignment, made if it is new and moved on as far as it may go."""
        study, study_hash, assignment, fault = _identify(asked)
        with self.state.changing():
            record = self.state.get(study_hash) or self._begun_by_first_release(assignment)
            if record is None:
                record = Record(
                    hash=study_hash,
                    study=study,
                    assignment=assignment,
                    received=datetime.now(UTC),
                    offline=offline,
                )
                if assignment:
                    detail = f"{assignment.name}: {' '.join(assignment.model.formula.split())}"
                    if assignment.passes > 1:
                        detail += f" (pass {assignment.pass_number} of {assignment.passes} at most)"
                    self.state.log(record, "asked", detail, **assignment.model_dump(mode="json"))
                else:
                    self.state.log(record, "asked", fault)
                record = self.state.update(record)
            elif record.withdrawn:
                self.state.log(record, "asked", "The study is asked for again.")
                record = self.state.update(record, withdrawn=False, offline=offline)
            return self._advance(record, fault)

    def reopened(self) -> list[Record]:
        """The refusals that a person took back, moved on. The coordinator no longer lists them."""
        with self.state.changing():
            return [
                self._advance(record)
                for record in self.state.records()
                if record.retracted and record.status != "sent"
                if not (record.withdrawn or record.offline)
            ]

    def begin(self, record: Record) -> Work:
        """The work of answering a study that `receive` left preparing."""
        assert record.assignment
        with self.state.changing():
            self.state.update(self.state.current(record), attempts=record.attempts + 1)
        dataset = self.datasets[self._dataset(record.assignment)]
        return partial(answer, record.assignment, dataset, self.policy, self.settings, self.seed)

    def finish(self, record: Record, draft: Draft) -> Record:
        """Save the answer, unless its fault may pass or somebody has rejected the study."""
        with self.state.changing():
            record = self.state.current(record)
            if record.status != "preparing":
                return record
            if draft.passing:
                if not record.fault:
                    self.state.log(record, "postponed", draft.detail)
                return self.state.update(record, fault=storable(draft.detail))
            saved = self._save(record, draft)
            if objection := history.objection(self.state, record, saved, self.policy):
                saved = self._save(record, refused(objection))
            return decisions.store_answer(self.state, record, saved)

    def withdraw_all_but(self, listed: Collection[str]) -> None:
        """Drop what the coordinator no longer asks for.

        Answers are kept. A study that vanishes and returns gets the same one, so hiding a study
        yields neither fresh replicates nor a swap of what somebody has just reviewed.
        """
        with self.state.changing():
            for record in self.state.records():
                if record.hash in listed or record.offline or record.withdrawn:
                    continue
                self.withdraw(record)

    def withdraw(self, record: Record) -> None:
        with self.state.changing():
            record = self.state.current(record)
            if record.status != "sent":
                left = "Nothing had left."
                if record.answer and record.released:
                    left = f"{record.released} of {record.answer.messages} messages had left."
                self.state.log(record, "dropped", f"It is no longer asked for. {left}")
            self.state.update(record, withdrawn=True)

    def _begun_by_first_release(self, assignment: Assignment | None) -> Record | None:
        """An answer that began to leave before an upgrade, under a hash without the newer keys."""
        if assignment is None or assignment.pass_number > 1:
            return None
        record = self.state.get(assignment.first_release_digest())
        ours = record and record.answer and record.answer.policy is not None
        return record if record and record.released and not (ours or record.refusal) else None

    def _advance(self, record: Record, fault: str = "") -> Record:
        if reason := self._outdated(record):
            record = decisions.discard_answer(self.state, record, reason)
        if record.status == "preparing":
            record = self._screen(record, fault)
        if record.status != "pending" or record.answer is None:
            return record
        if self.auto_approve:
            return decisions.approve(self.state, record, by="the `auto_approve` setting")
        if consent := decisions.standing_consent(self.state, record):
            return decisions.approve(self.state, record, f"{consent.by}, who approved all passes")
        if record.answer.policy is None:  # Release 0.1 did not note it.
            answer = record.answer.model_copy(update={"policy": self.policy.model_dump()})
            record = self.state.update(record, answer=answer)
        if self.notify and not record.notified:
            self.notify(self.state, record)
            record = self.state.update(record, notified=True)
        return record

    def _save(self, record: Record, draft: Draft) -> Saved:
        asked = record.assignment
        draft = understood_by(asked.abilities if asked else (), draft)
        dataset = self._dataset(asked) if asked and draft.answer.summary else None
        return decisions.save(self.state, draft, dataset, self.settings, self.policy.model_dump())

    def _screen(self, record: Record, fault: str) -> Record:
        """Refuse at once where the study alone shows that the site will not answer."""
        assignment = record.assignment
        if assignment is None:
            return self.finish(record, refused(Refusal("unsupported_study", detail=fault)))
        try:
            self.policy.check_study(assignment, self._rounds_spent(self._dataset(assignment)))
        except Refusal as refusal:
            return self.finish(record, refused(refusal, assignment.model))
        objection = history.objection(self.state, record, None, self.policy)
        return self.finish(record, refused(objection)) if objection else record

    def _outdated(self, record: Record) -> str:
        """Why an answer that has not begun to leave may no longer do so; empty if it may."""
        saved = record.answer
        if saved is None or record.released or saved.refusal == "rejected":
            return ""
        if saved.settings != self.settings:
            return "The policy or the data sets' settings have changed."
        if not self.policy.affords(saved.rounds, self._rounds_spent(saved.dataset)):
            return "Other studies have since used the rounds that this one needs."
        return str(history.objection(self.state, record, saved, self.policy) or "")

    def _rounds_spent(self, dataset: str | None) -> int:
        return 0 if self.policy.max_total_rounds is None else self.state.rounds_spent(dataset)

    def _dataset(self, assignment: Assignment) -> str:
        """The site's own name for the study's data, under which its rounds are counted."""
        name = assignment.dataset or default_dataset(self.datasets)
        if name not in self.datasets:
            known = ", ".join(f"`{name}`" for name in self.datasets)
            detail = f"The study needs the data set `{name}`, and the site has {known}."
            raise Refusal("unknown_dataset", detail=detail)
        return name


def default_dataset(names: Collection[str]) -> str:
    """The data set for a study that names none: the only one, or else `default`."""
    return next(iter(names)) if len(names) == 1 else DEFAULT_DATASET


def _finite(assignment: Assignment) -> Assignment:
    """JSON cannot keep NaN, so such an anchor is kept as an empty one, which is refused alike."""
    usable = all(map(math.isfinite, assignment.anchor or []))
    return assignment if usable else assignment.model_copy(update={"anchor": []})


def _identify(asked: object) -> tuple[str, str, Assignment | None, str]:
    """A study's id, its hash, and either the assignment or why it cannot be read."""
    try:
        study = _STUDY_ID.validate_python(asked.get("id") if isinstance(asked, dict) else None)
        content = json.dumps(asked, sort_keys=True).encode()
    except (ValueError, RecursionError):
        raise InvalidInput("An assignment has no usable `id`.", "id") from None
    try:
        # Take it as it will be read back, so that no assignment can spoil its own record.
        assignment = Assignment.model_validate_json(
            _finite(Assignment.parse(asked)).model_dump_json()
        )
        return study, assignment.digest(), assignment, ""
    except Exception as error:
        fault = f"This release cannot read the study. {str(error)[:1_000]}"
    # The prefix keeps this hash apart from that of every readable study.
    return study, hashlib.sha256(b"unreadable " + content).hexdigest(), None, fault
