"""From a study and a table to the whole answer: read, apply the policy, fit. Nothing is sent."""

import traceback
from collections.abc import Callable

from shared.limits import MAX_BATCH_NUMBERS
from shared.messages import Answer, ReplicatesMessage, SummaryMessage
from shared.model import Model
from shared.refusals import Refusal
from shared.study import Assignment
from shared.summary import Summary
from site_agent.design import Design, build_design
from site_agent.models import summarise
from site_agent.outcome import Outcome, refused
from site_agent.policy import Policy
from site_agent.small_cells import check_categories, check_design
from site_agent.table import Table

Reader = Callable[[Model], Table]


def prepare(assignment: Assignment, read: Reader, policy: Policy, seed: int | None) -> Outcome:
    """The site's answer. Whatever goes wrong becomes a refusal, so the next study goes on."""
    model, notes = assignment.model, list[str]()
    try:
        table = read(model)
        notes += [f"{table.n} rows are complete.", *table.notes]
        design = _permitted_design(table, model, policy)
        del table  # The fit needs the memory.
        summary = summarise(
            design,
            model,
            site=assignment.site,
            rounds=assignment.rounds_to_send,
            bootstrap=assignment.bootstrap,
            seed=seed,
        )
        answer = Answer(summary=SummaryMessage.of(summary), replicates=_batches(summary))
        return Outcome(answer, " ".join(notes))
    except Refusal as refusal:
        outcome = refused(refusal, model)
    except MemoryError:
        outcome = refused(Refusal("too_large", detail="The fit ran out of memory."))
    except Exception:
        outcome = refused(Refusal("site_error", detail=traceback.format_exc()))
    return Outcome(outcome.answer, " ".join([outcome.detail, *notes]))


def _permitted_design(table: Table, model: Model, policy: Policy) -> Design:
    policy.check_rows(table, model)
    check_categories(table, model, policy)
    design = build_design(table, model)
    check_design(design, model, policy)
    return design


def _batches(summary: Summary) -> list[ReplicatesMessage]:
    if summary.replicates is None or summary.scheme == "gaussian":
        return []
    size = MAX_BATCH_NUMBERS // len(summary.terms)
    return [
        ReplicatesMessage(
            first_round=start + 1,
            thetas=summary.replicates[start : start + size].tolist(),
            scheme=summary.scheme,
            redrawn=summary.redrawn,
        )
        for start in range(0, len(summary.replicates), size)
    ]
