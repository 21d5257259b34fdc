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
    added,
    distinct,
)
from cocfed_shared.documents.model import Model
from cocfed_shared.documents.results import Exclusion
from cocfed_shared.errors import InvalidInput
from cocfed_shared.limits import MAX_PASSES, MAX_ROUNDS, MAX_SITES, MAX_STUDY_NUMBERS
from cocfed_shared.names import (
    DEFAULT_METHODS,
    DEFAULT_ROUNDS,
    AgentState,
    Bootstrap,
    Method,
    SiteState,
    StudyState,
    rounds_to_send,
)

Rounds = Annotated[int, Field(ge=1, le=MAX_ROUNDS)]
PassNumber = Annotated[int, Field(ge=1, le=MAX_PASSES)]


class StudyRequest(Request):
    """`seed` serves the coordinator's `gaussian` draws only, and is not sent to sites."""

    name: Name
    model: Model
    sites: Annotated[SiteNames, Field(min_length=2)]
    dataset: Name | None = None
    rounds: Rounds = DEFAULT_ROUNDS
    bootstrap: Bootstrap = "nonparametric"
    methods: Annotated[list[Method], Field(min_length=1), AfterValidator(distinct)] = list(
        DEFAULT_METHODS
    )
    alpha: Probability = 0.05
    compare: Compare | None = None
    min_sites: Annotated[int, Field(ge=2, le=MAX_SITES)] = 2
    deadline: AwareDatetime | None = None
    analysts: Annotated[list[Name], Field(max_length=1_000), AfterValidator(distinct)] = []
    seed: Seed = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        terms = self.model.terms
        check_compare(self.compare, terms)
        if self.min_sites > len(self.sites):
            raise InvalidInput("`min_sites` is more than the sites listed.", "min_sites")
        if len(self.sites) * len(terms) * (self.rounds + 2 * len(terms)) > MAX_STUDY_NUMBERS:
            raise InvalidInput(
                f"Sites × terms × (rounds + 2 × terms) is past the limit of {MAX_STUDY_NUMBERS:,}.",
                "rounds",
            )
        return self

    def analyses(self) -> list[AnalysisRequest]:
        """What the coordinator runs once the sites have answered."""
        settings = self.model_dump(include={"alpha", "compare", "rounds", "seed"})
        return [AnalysisRequest(method=method, **settings) for method in self.methods]


class Assignment(Document):
    """What a site is asked, in `GET /assignments` and in the study file of an offline site."""

    format: Literal["cocfed-assignment/1"] = "cocfed-assignment/1"
    id: Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,64}$")]
    site: Name
    name: Name
    model: Model
    dataset: Name | None = None
    rounds: Rounds
    bootstrap: Bootstrap
    deadline: datetime | None = None
    pass_number: PassNumber = added(1)

    @property
    def rounds_to_send(self) -> int:
        return rounds_to_send(self.rounds, self.bootstrap)

    def digest(self) -> str:
        """The study's hash, to which an approval is bound. Unset options do not enter it."""
        fields = {"id", "name", "model", "dataset", "rounds", "bootstrap", "pass_number"}
        asked = self.model_dump(mode="json", include=fields, exclude_none=True)
        return hashlib.sha256(json.dumps(asked, sort_keys=True).encode()).hexdigest()


class SiteProgress(Document):
    site: str
    state: SiteState
    rounds_received: int
    last_contact: datetime | None = None
    agent_state: AgentState | None = None
    agent_version: str | None = None
    refusal: Exclusion | None = None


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
