"""Questions that an analyst can put to stored summaries, over REST or in Python."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field

from cocfed_shared.documents.contract import (
    Name,
    Number,
    Probability,
    Request,
    Seed,
    added,
    distinct,
)
from cocfed_shared.documents.messages import Terms, Vector
from cocfed_shared.errors import InvalidInput
from cocfed_shared.limits import MAX_ROUNDS, MAX_SITES
from cocfed_shared.names import Method, Others, Scale, Start, TestName

SiteNames = Annotated[
    list[Name], Field(min_length=1, max_length=MAX_SITES, fail_fast=True), AfterValidator(distinct)
]
Compare = Annotated[Terms, AfterValidator(distinct)]
Offsets = Annotated[list[Vector], Field(min_length=2, max_length=MAX_SITES, fail_fast=True)]
JointRow = Annotated[list[Number], Field(fail_fast=True)]
Threshold = Annotated[Number, Field(gt=0, le=1e100)]


def check_compare(compare: list[str] | None, terms: list[str]) -> list[str] | None:
    """The terms that `compare` names. A variable's name, unless it is a term, means all of its."""
    named: list[str] = []
    for name in compare or []:
        found = [name] if name in terms else [term for term in terms if mentions(term, name)]
        if not found:
            raise InvalidInput(f"`compare` has `{name}`; the terms are {terms}.", "compare")
        named += found
    return list(dict.fromkeys(named)) or None


def mentions(term: str, variable: str) -> bool:
    """Whether a term such as `sex[M]:log(age)` is made from `variable`."""
    place = rf"(^|[(:`]){re.escape(variable)}($|[`,:)^/*]| [-+*/<>=!])"
    return bool(re.search(place, re.sub(r"\[.*?\](?=$|:)", "", term)))


class Question(Request):
    """`compare` lists the terms on which sites are compared; by default, all.

    The `others` are `free` to differ between sites, or held `common` to all.
    """

    compare: Compare | None = None
    scale: Scale = "coefficient"
    others: Others = added("free")


class AnalysisRequest(Question):
    """One method and its settings.

    `test` defaults to `stabilised` in `best-first` and `cochran` in the paper's methods.
    `rounds` defaults to all the replicates that sites sent, or 100 `gaussian` ones.
    Without `shape`, the simulation that tells groups from a spread is skipped.
    """

    method: Method = "best-first"
    test: TestName | None = None
    alpha: Probability = 0.05
    start: Start = "replicate"
    plateau: Annotated[int, Field(ge=1, le=MAX_ROUNDS)] | None = None
    u: Threshold = 2.0
    rounds: Annotated[int, Field(ge=0, le=MAX_ROUNDS)] | None = None
    seed: Seed = 0
    shape: bool = added(True)


class HomogeneityRequest(Question):
    """The global test. `joint_Q` (Kp × Kp) is the scores' covariance where sites are dependent."""

    test: TestName = "stabilised"
    joint_Q: Annotated[list[JointRow], Field(fail_fast=True)] | None = None


class FusionRequest(Question):
    """The test of whether the blocks `a` and `b` share one θ."""

    a: SiteNames
    b: SiteNames
    test: TestName = "stabilised"


class BoundsRequest(Question):
    """The computable parts of Theorems 2 and 3, for all sites or for the blocks `a` and `b`."""

    a: SiteNames | None = None
    b: SiteNames | None = None
    u: Threshold = 2.0
    eta: Probability = 0.1


class _PowerQuestion(Question):
    alpha: Probability = 0.05
    test: TestName = "stabilised"


class PowerRequest(_PowerQuestion):
    """The global test's power, where `offsets` has a row of differences for each site."""

    offsets: Offsets


class SizeRequest(PowerRequest):
    """The size at which a study with sites like these detects `offsets` with this `power`."""

    power: Probability = 0.8


class DifferenceRequest(_PowerQuestion):
    """The least difference in `term` between `sites` and the others that has this `power`."""

    term: str
    sites: SiteNames
    power: Probability = 0.8
