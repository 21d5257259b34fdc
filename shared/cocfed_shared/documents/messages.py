"""The documents that carry a site's answer, over HTTP or in a file."""

from typing import Annotated, Literal, Self

from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from cocfed_shared.algebra.summary import Summary
from cocfed_shared.documents.contract import Name, Number, Request, Text, added
from cocfed_shared.documents.refusals import RefusalCode
from cocfed_shared.errors import SummaryError
from cocfed_shared.limits import MAX_PASSES, MAX_REASONS, MAX_ROUNDS, MAX_TERMS
from cocfed_shared.names import Family

Terms = Annotated[list[Text], Field(min_length=1, max_length=MAX_TERMS, fail_fast=True)]
Vector = Annotated[list[Number], Field(min_length=1, max_length=MAX_TERMS, fail_fast=True)]
Matrix = Annotated[list[Vector], Field(min_length=1, max_length=MAX_TERMS, fail_fast=True)]
RowCount = Annotated[int, Field(strict=True, ge=1, le=10**12)]
PassNumber = Annotated[int, Field(ge=1, le=MAX_PASSES)]
Abilities = Annotated[list[Name], Field(max_length=50, fail_fast=True)]


class SummaryMessage(Request):
    """The estimate with its per-observation sensitivity V and score variance Q."""

    terms: Terms
    n: RowCount
    theta: Vector
    V: Matrix
    Q: Matrix

    @classmethod
    def of(cls, summary: Summary) -> Self:
        return cls(
            terms=summary.terms,
            n=summary.n,
            theta=summary.theta.tolist(),
            V=summary.V.tolist(),
            Q=summary.Q.tolist(),
        )

    def checked(
        self,
        site: str,
        terms: list[str],
        family: Family | None = None,
        anchor: ArrayLike | None = None,
    ) -> Summary:
        """These numbers as a `Summary`, if they are a valid answer to a study with `terms`."""
        if self.terms != terms:
            raise SummaryError(f"`terms` must be the study's, in order: {terms}.", "terms")
        if len(self.theta) != len(terms):
            raise SummaryError(f"`theta` must have {len(terms)} numbers, one a term.", "theta")
        return Summary(
            site, self.n, self.theta, self.V, self.Q, terms=terms, family=family, anchor=anchor
        )


class ReplicatesMessage(Request):
    """Bootstrap estimates of consecutive rounds, which count from 1.

    `scheme` (by default the study's) and `redrawn` describe all of the site's rounds.
    """

    first_round: Annotated[int, Field(strict=True, ge=1, le=MAX_ROUNDS)]
    thetas: Annotated[list[Vector], Field(min_length=1, max_length=MAX_ROUNDS, fail_fast=True)]
    scheme: Literal["nonparametric", "weighted"] | None = None
    redrawn: Annotated[int, Field(strict=True, ge=0, le=1_000_000)] = 0


class ReasonMessage(Request):
    """A code and its fixed sentence. Without `message`, the code's own sentence is shown."""

    code: RefusalCode
    message: Text | None = None


class RefusalMessage(ReasonMessage):
    """The first fault. Where there are several, `reasons` lists them all, that one included."""

    reasons: Annotated[list[ReasonMessage], Field(max_length=MAX_REASONS, fail_fast=True)] = added(
        []
    )


class Answer(Request):
    """A site's whole answer: a summary with its batches of replicates, or a refusal."""

    summary: SummaryMessage | None = None
    replicates: Annotated[
        list[ReplicatesMessage], Field(max_length=MAX_ROUNDS, fail_fast=True)
    ] = []
    refusal: RefusalMessage | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.summary is None) == (self.refusal is None) or (self.refusal and self.replicates):
            raise ValueError("An answer is either a summary with replicates, or a refusal")
        return self


class AnswerFile(Request):
    """What `cocfed site export` writes and `cocfed study import` reads."""

    format: Literal["cocfed-answer/1"] = "cocfed-answer/1"
    study: Name
    study_hash: Name
    site: Name
    agent_version: Name
    answer: Answer
    pass_number: PassNumber = added(1)
    abilities: Abilities = added([])
