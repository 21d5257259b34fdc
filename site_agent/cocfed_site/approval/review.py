"""A study in plain words, with the exact payload that would leave, for whoever approves it."""

import json
from typing import Any

from cocfed_shared.documents.model import Model
from cocfed_shared.documents.study import Assignment
from cocfed_shared.text import counted, escaped
from cocfed_site import outbox
from cocfed_site.approval import history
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
    versions = {r.study_hash for r in state.records() if r.study == record.study}
    found = [
        f"This study was altered: the site has also seen {version[:12]}."
        for version in sorted(versions - {record.study_hash})
    ]
    if record.answer:
        repeats = history.near_repeats(state, record, record.answer, _policy(record).min_cell)
        found += [warning for _, warning in repeats]
    return found


def what_all_passes_allows(record: Record) -> str:
    assert record.assignment
    more = min(record.assignment.passes, _policy(record).max_passes) - record.pass_number
    return (
        f"Approving all passes lets up to {counted(max(more, 0), 'more answer')} to this study "
        "leave without anybody seeing them first. Each is a refusal, or a summary of the same "
        "model and the same rows, worked out at a point that the coordinator chooses. Each must "
        "pass the policy, and is logged. If the study or the site's settings change, the "
        "approval lapses."
    )


def _policy(record: Record) -> Policy:
    """The policy under which the answer was prepared."""
    return Policy.parse((record.answer and record.answer.policy) or {})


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
