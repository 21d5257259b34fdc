"""What preparing a study ends in, and how a refusal is cut down to what may leave."""

from dataclasses import dataclass

from cocfed_shared.documents.messages import Answer, RefusalMessage
from cocfed_shared.documents.model import Model
from cocfed_shared.documents.refusals import Refusal, sentence


@dataclass(frozen=True)
class Draft:
    """An answer, which may leave once approved, and its explanation, which may not."""

    answer: Answer
    detail: str


def refused(refusal: Refusal, model: Model | None = None) -> Draft:
    """A refusal as it may leave: its code, and its subject if the study itself spells that."""
    subject = refusal.subject if refusal.subject in subjects(model) else None
    message = RefusalMessage(code=refusal.code, message=sentence(refusal.code, subject))
    return Draft(Answer(refusal=message), str(refusal))


def subjects(model: Model | None) -> set[str]:
    """The columns, variables and terms that a refusal may name."""
    if model is None:
        return set()
    names = {*model.columns, *model.terms, *map(str, model.parsed.variables)}
    return {name for name in names if len(name) <= 1_000 and name.isprintable()}
