"""A study as an admin launches it, as a site is asked it, and as an analyst follows it."""

import hashlib
import json
from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, AwareDatetime, Field, model_validator

from cocfed_shared.documents.analyses import AnalysisRequest, Compare, SiteNames, check_compare
from cocfed_shared.documents.contract import (
    Document,
    Name,
    Probability,
    Request,
    Seed,
    Text,
    added,
    distinct,
)
from cocfed_shared.documents.messages import PassNumber
from cocfed_shared.documents.model import Model
from cocfed_shared.documents.results import Exclusion
from cocfed_shared.errors import InvalidInput
from cocfed_shared.limits import MAX_NAME_LENGTH, MAX_ROUNDS, MAX_SITES, MAX_STUDY_NUMBERS
from cocfed_shared.names import (
    DEFAULT_METHODS,
    DEFAULT_ROUNDS,
    AgentState,
    Bootstrap,
    Method,
    Others,
    SiteState,
    StudyState,
    rounds_to_send,
)

Rounds = Annotated[int, Field(ge=1, le=MAX_ROUNDS)]
Analysts = Annotated[list[Name], Field(max_length=1_000, fail_fast=True), AfterValidator(distinct)]

DESCRIBING = {"bootstrap": "gaussian", "methods": ["best-first"]}
"""The settings of a Table 1 that is made from another model."""

_FIRST_KEYS = {"id", "name", "model", "dataset", "rounds", "bootstrap"}
_STUDY_KEYS = _FIRST_KEYS | {"passes", "purpose", "contact", "ethics"}


class StudyRequest(Request):
    """`seed` serves the coordinator's `gaussian` draws only, and is not sent to sites."""

    name: Name
    model: Model
    sites: Annotated[SiteNames, Field(min_length=2)]
    dataset: Name | None = None
    rounds: Rounds = DEFAULT_ROUNDS
    bootstrap: Bootstrap = "nonparametric"
    methods: Annotated[
        list[Method], Field(min_length=1, fail_fast=True), AfterValidator(distinct)
    ] = list(DEFAULT_METHODS)
    alpha: Probability = 0.05
    compare: Compare | None = None
    min_sites: Annotated[int, Field(ge=2, le=MAX_SITES)] = 2
    deadline: AwareDatetime | None = None
    analysts: Analysts = []
    seed: Seed = 0
    passes: PassNumber = added(1)
    others: Others = added("free")
    purpose: Text | None = added(None)
    contact: Text | None = added(None)
    ethics: Text | None = added(None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.model.check_new()
        self.model.check_declared()
        terms = self.model.terms
        check_compare(self.compare, terms)
        if self.passes > 1 and not self.model.traits.anchored:
            raise InvalidInput(f"A {self.model.in_words} runs in one pass only.", "passes")
        if self.min_sites > len(self.sites):
            raise InvalidInput("`min_sites` is more than the sites listed.", "min_sites")
        if len(self.sites) * len(terms) * (self.rounds + 2 * len(terms)) > MAX_STUDY_NUMBERS:
            raise InvalidInput(
                f"Sites × terms × (rounds + 2 × terms) is past the limit of {MAX_STUDY_NUMBERS:,}.",
                "rounds",
            )
        return self

    def described(self) -> "StudyRequest":
        """The Table 1 of this study's columns. It has no use for replicates from the sites."""
        if self.model.traits.descriptive:
            return self
        kept = self.model_dump(exclude={"passes", "compare", "others"})
        name = f"Table 1: {self.name}"[:MAX_NAME_LENGTH]
        return self.parse(kept | DESCRIBING | {"name": name, "model": self.model.described()})

    def analyses(self) -> list[AnalysisRequest]:
        """What the coordinator runs once the sites have answered."""
        settings = self.model_dump(include={"alpha", "compare", "others", "rounds", "seed"})
        return [AnalysisRequest(method=method, **settings) for method in self.methods]


class ReadersRequest(Request):
    """All the analysts who may read a study from now on."""

    analysts: Analysts


class Assignment(Document):
    """What a site is asked, in `GET /assignments` and in the study file of an offline site.

    `passes` is the most that the study may run. From pass 2 on, the site answers at `anchor`.
    `abilities` are the coordinator's.
    """

    format: Literal["cocfed-assignment/1"] = "cocfed-assignment/1"
    id: Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,64}$")]
    site: Name
    name: Name
    model: Model
    dataset: Name | None = None
    rounds: Rounds
    bootstrap: Bootstrap
    deadline: datetime | None = None
    passes: PassNumber = added(1)
    pass_number: PassNumber = added(1)
    anchor: list[float] | None = added(None)
    purpose: Text | None = added(None)
    contact: Text | None = added(None)
    ethics: Text | None = added(None)
    abilities: list[str] = added([])

    @property
    def rounds_to_send(self) -> int:
        return rounds_to_send(self.rounds, self.bootstrap) if self.pass_number == 1 else 0

    def digest(self) -> str:
        """The hash of this pass, to which an approval is bound. Unset options do not enter it."""
        return self._digest(_STUDY_KEYS | {"pass_number", "anchor"})

    def study_digest(self) -> str:
        """The hash that all passes of this version of the study share, which is pass 1's."""
        return self._digest(_STUDY_KEYS)

    def first_release_digest(self) -> str:
        """The hash as a 0.1 agent computes it, which overlooks the keys that it does not know."""
        return self._digest(_FIRST_KEYS)

    def _digest(self, keys: set[str]) -> str:
        asked = self.model_dump(mode="json", include=keys, exclude_none=True)
        return hashlib.sha256(json.dumps(asked, sort_keys=True).encode()).hexdigest()


class SiteProgress(Document):
    """A site's state in the last pass that asked it.

    `complete_passes` are the earlier ones that it answered in full.
    """

    site: str
    state: SiteState
    rounds_received: int
    last_contact: datetime | None = None
    agent_state: AgentState | None = None
    agent_version: str | None = None
    refusal: Exclusion | None = None
    pass_number: int = added(1)
    complete_passes: list[int] = added([])

    @property
    def passes_answered(self) -> list[int]:
        return [*self.complete_passes, *[self.pass_number] * (self.state == "complete")]


class Study(Document):
    """A study's settings and state, and each site's progress."""

    id: str
    name: str
    state: StudyState
    failure: str | None = None
    model: Model
    terms: list[str]
    dataset: str | None = None
    rounds: int
    bootstrap: Bootstrap
    methods: list[Method]
    alpha: float
    compare: list[str] | None = None
    min_sites: int
    deadline: datetime | None = None
    analysts: list[str]
    seed: int
    created_at: datetime
    finished_at: datetime | None = None
    sites: list[SiteProgress]
    passes: int = 1
    pass_number: int = 1
    others: Others = "free"
    purpose: str | None = None
    contact: str | None = None
    ethics: str | None = None


class SiteSummary(Document):
    """A stored summary, as `GET /studies/{id}/summaries` serves it."""

    site: str
    terms: list[str]
    n: int
    theta: list[float]
    V: list[list[float]]
    Q: list[list[float]]
    scheme: Bootstrap | None = None
    redrawn: int = 0
    replicates: list[list[float]] | None = None
    anchor: list[float] | None = added(None)
