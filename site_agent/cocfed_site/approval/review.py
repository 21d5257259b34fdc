"""A study in plain words, with the exact payload that would leave, for whoever approves it."""

import json
from typing import Any

from cocfed_shared.documents.model import Model
from cocfed_shared.documents.study import Assignment
from cocfed_shared.text import escaped
from cocfed_site import outbox
from cocfed_site.approval.journal import indented
from cocfed_site.approval.state import Record, Saved, StateFolder
from cocfed_site.policy.rules import Policy

_STATUSES = {
    "preparing": "The agent has yet to prepare the answer.",
    "pending": "It awaits your decision. Nothing has left.",
    "approved": "It is approved.",
    "sent": "The answer has left.",
}


def undecided(state: StateFolder) -> list[Record]:
    """The studies that await a person, and those that soon will."""
    return [r for r in state.records() if r.status in ("preparing", "pending") and not r.withdrawn]


def describe(state: StateFolder, record: Record) -> str:
    """All that is safe to print. Text from the coordinator cannot start a line of its own."""
    status = "It is no longer asked for. " * (record.withdrawn and record.status != "sent")
    facts = [("Hash", record.hash), ("Status", status or _STATUSES[record.status])]
    if record.assignment:
        facts += _asked(record.assignment)
    if record.answer:
        facts += _answered(record.answer)
    facts += [("Take care", warning) for warning in warnings(state, record)]
    lines = [f"Study {record.study}"]
    lines += [f"  {label + ':':<12}{indented(text)}" for label, text in facts]
    if record.answer:
        lines += ["", "  The exact payload:"]
        for message in outbox.messages(record, state.load_answer(record.answer)):
            lines += ["", f"  POST {message.path}", f"  {escaped(message.body.decode())}"]
    if record.status == "pending" and not record.withdrawn:
        lines += ["", f"  To let it leave:  cocfed site approve {record.hash}"]
        lines += [f"  To decline:       cocfed site reject {record.hash}"]
    return "\n".join(lines)


def document(state: StateFolder, record: Record) -> dict[str, Any]:
    """The same for a program, such as a hospital's own approval system."""
    messages = outbox.messages(record, state.load_answer(record.answer)) if record.answer else []
    fields = {"hash", "study", "status", "withdrawn", "received", "assignment"}
    return record.model_dump(mode="json", include=fields) | {
        "detail": record.detail,
        "warnings": warnings(state, record),
        "payload": [{"path": m.path, "body": json.loads(m.body)} for m in messages],
    }


def warnings(state: StateFolder, record: Record) -> list[str]:
    """What only shows beside the site's other studies."""
    found = []
    for other in state.records():
        if other.hash == record.hash:
            continue
        if other.study == record.study:
            found.append(f"This study was altered: the site has also seen {other.hash[:12]}.")
        ours, theirs = record.answer, other.answer
        if ours and theirs and ours.n and theirs.n and ours.dataset == theirs.dataset:
            apart, may_leave = abs(ours.n - theirs.n), other.released or not other.withdrawn
            if may_leave and 0 < apart < Policy().min_cell:
                found.append(
                    f"Study {other.study} uses {theirs.n} rows of the same data, and this one "
                    f"{ours.n}. Subtracting the two answers could expose the rows between."
                )
    return found


def _asked(assignment: Assignment) -> list[tuple[str, str]]:
    model = assignment.model
    facts = [
        ("Name", assignment.name),
        ("Asks for", _in_words(model)),
        ("Formula", " ".join(model.formula.split())),
        ("Columns", ", ".join(model.columns)),
    ]
    for column in model.columns:
        if column in model.levels:
            facts.append(("Levels", f"{column}: {', '.join(model.levels[column])}"))
    if assignment.deadline:
        facts.append(("Deadline", assignment.deadline.isoformat(" ", "minutes")))
    return facts


def _in_words(model: Model) -> str:
    family = f"a {model.in_words}"
    outcome = model.parsed.outcome
    others = ", ".join(str(v) for v in model.parsed.variables if v != outcome)
    return (
        f"{family} of {outcome} on {others or 'a constant'}" if outcome else f"{family} of {others}"
    )


def _answered(saved: Saved) -> list[tuple[str, str]]:
    if saved.refusal:
        return [("Answer", f"a refusal, `{saved.refusal}`"), ("Stays here", saved.detail)]
    refits = f", and the estimates of {saved.rounds} refits on resampled rows" * bool(saved.rounds)
    return [
        ("Data set", saved.dataset or ""),
        ("Answer", f"the row count, the estimates, two matrices of averages over the rows{refits}"),
        ("Stays here", saved.detail),
    ]
