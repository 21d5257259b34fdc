"""The changes to a study's answer, each written to the log before it takes effect."""

from cocfed_shared.documents.refusals import Refusal
from cocfed_shared.errors import InvalidInput
from cocfed_site.approval.draft import Draft, refused
from cocfed_site.approval.state import Record, Saved, StateFolder

SHORTEST_HASH = 8


def find(state: StateFolder, name: str) -> Record:
    """The record whose hash starts with `name`, or whose id it is.

    An id serves only while the site has seen one version of that study. Otherwise it could
    stand for a version that arrived after the one that was reviewed.
    """
    found = [
        record
        for record in state.records()
        if record.study == name or (len(name) >= SHORTEST_HASH and record.hash.startswith(name))
    ]
    if not found:
        raise InvalidInput(
            f"{state.path} has no study with the hash or id {name!r}. See `cocfed site pending`."
        )
    if len(found) > 1:
        raise InvalidInput(
            f"{name!r} stands for {len(found)} studies, or for one that was altered. "
            "Review it again with `cocfed site pending`, and give its whole hash."
        )
    return found[0]


def approve(state: StateFolder, record: Record, by: str) -> Record:
    """Clear the saved answer to this version of the study, and nothing else, to leave."""
    with state.changing():
        record = state.current(record)
        if record.status in ("approved", "sent"):
            return record
        _require_open(record)
        if record.answer is None:
            raise InvalidInput(f"The answer to study {record.study} is not ready to review yet.")
        state.log(record, "approved", f"By {by}.", answer=record.answer.sha256)
        return state.update(record, status="approved")


def reject(state: StateFolder, record: Record, by: str, reason: str = "") -> Record:
    """Answer with `rejected` alone, whatever the data would have said. `reason` stays here."""
    with state.changing():
        record = state.current(record)
        if record.refusal == "rejected" and record.status != "pending":
            return record
        _require_open(record)
        draft = refused(Refusal("rejected", detail=f"By {by}. {reason}".strip()))
        state.log(record, "rejected", draft.detail)
        return state.update(record, status="approved", answer=_save(state, draft))


def refit(state: StateFolder, record: Record, by: str) -> Record:
    """Have the answer prepared again, as after the data were corrected."""
    with state.changing():
        record = state.current(record)
        _require_open(record)
        return discard_answer(state, record, f"By {by}, to be prepared again.")


def store_answer(
    state: StateFolder, record: Record, draft: Draft, dataset: str | None, settings: str
) -> Record:
    saved = _save(state, draft, dataset, settings)
    kind = f"A refusal, {saved.refusal}" if saved.refusal else f"A summary, {saved.rounds} rounds"
    state.log(record, "prepared", f"{kind}. {saved.detail}", answer=saved.sha256)
    return state.update(record, status="pending", answer=saved)


def discard_answer(state: StateFolder, record: Record, reason: str) -> Record:
    """Forget an answer that has not begun to leave, and any approval of it."""
    state.log(record, "discarded", reason)
    return state.update(record, status="preparing", answer=None, attempts=0)


def _save(
    state: StateFolder, draft: Draft, dataset: str | None = None, settings: str = ""
) -> Saved:
    answer = draft.answer
    return Saved(
        sha256=state.save_answer(answer),
        messages=1 + len(answer.replicates),
        dataset=dataset,
        n=answer.summary.n if answer.summary else None,
        rounds=sum(len(batch.thetas) for batch in answer.replicates),
        refusal=answer.refusal.code if answer.refusal else None,
        detail=draft.detail.encode(errors="backslashreplace").decode(),
        settings=settings,
    )


def _require_open(record: Record) -> None:
    if record.released:
        raise InvalidInput(f"The answer to study {record.study} has left, so it cannot change.")
    if record.withdrawn:
        raise InvalidInput(
            f"Study {record.study} was closed, cancelled or altered since. "
            "See `cocfed site pending`."
        )
