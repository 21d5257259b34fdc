"""What an analysis returns: the same in REST, `--json` and Python."""

from typing import Any

from pydantic import Field, model_validator

from cocfed_shared.documents.contract import Document, added
from cocfed_shared.names import Family, Method, Others, Scale, Shape, Start, TestName

CAVEATS = (
    'A block means "not told apart with these data", not "equal".',
    "A block's intervals allow for the data having chosen the block; its standard errors do not.",
)


class Reason(Document):
    code: str
    message: str


class Exclusion(Document):
    """A site that is not in the analysis. `code` and `message` are the first of its `reasons`."""

    site: str
    code: str
    message: str
    reasons: list[Reason] = []

    @model_validator(mode="before")
    @classmethod
    def _one_reason_at_least(cls, data: Any) -> Any:
        if not isinstance(data, dict) or data.get("reasons"):
            return data
        return data | {"reasons": [{key: data.get(key) for key in Reason.model_fields}]}


class Participation(Document):
    """The passes in which a site of the analysis answered; pass 1 is its own fit.

    `stopped` says why its summary is older than the last pass. `uninformed` are the terms that
    its rows alone could not estimate.
    """

    site: str
    first_pass: int
    last_pass: int
    stopped: Reason | None = None
    uninformed: list[str] = []


class Significance(Document):
    """A test's outcome. `log10_p_value` stays exact where `p_value` underflows to 0.

    `best-first` also tests the largest root, and then `p_value` is that of both tests together.
    """

    test: TestName
    statistic: float
    p_value: float
    log10_p_value: float
    degrees_of_freedom: int | None = None
    sum_p_value: float | None = added(None)
    root_p_value: float | None = added(None)


class Block(Document):
    """Sites that can be pooled, with their pooled (AEE) estimate of every term.

    `homogeneity` and `i_squared` (0 to 1) concern the compared terms; a single site has none.
    `level` is what its test had to pass. A term that its rows cannot inform has no estimate.
    `lower` and `upper` are 95% intervals, which allow for the choice of blocks.
    """

    sites: list[str]
    n: int
    estimate: list[float | None]
    standard_error: list[float | None]
    homogeneity: Significance | None = None
    i_squared: float | None = None
    level: float | None = None
    lower: list[float | None] | None = None
    upper: list[float | None] | None = None


class RandomEffects(Document):
    """θ_k ~ N(`mean`, `between`) on the compared terms, by REML, on the coefficient scale.

    A new site's true value lies in the prediction interval 95% of the time. `sites` holds each
    site's shrunken estimate. A term that no site informs has no figures.
    """

    terms: list[str]
    mean: list[float | None]
    standard_error: list[float | None]
    between: list[list[float]]
    tau: list[float | None]
    prediction_lower: list[float | None]
    prediction_upper: list[float | None]
    sites: dict[str, list[float | None]]


class Overall(Document):
    """One term over all sites, by a random-effects fit of its own, on the coefficient scale.

    `p_value` tests whether sites differ in it, and `differs` is that after Holm's correction.
    A term that is held common, or that one site alone informs, has no spread.
    """

    term: str
    estimate: float
    standard_error: float
    tau: float | None = None
    prediction_lower: float | None = None
    prediction_upper: float | None = None
    p_value: float | None = None
    i_squared: float | None = None
    differs: bool = False


class Interval(Document):
    estimate: float
    lower: float
    upper: float


class Baseline(Document):
    """The linear predictor of a typical `patient`, who has each term's weighted mean.

    `sites` holds that of each site that can inform it, shrunken towards the `overall` one.
    """

    patient: dict[str, float]
    overall: Overall
    blocks: list[Interval | None]
    sites: dict[str, float]


class Merge(Document):
    """Two blocks joined, with their two-block statistic."""

    a: list[str]
    b: list[str]
    statistic: float
    p_value: float
    log10_p_value: float


class Move(Document):
    """A site that `best-first` moved to another block after cutting the tree."""

    site: str
    to: list[str]
    gain: float


class Round(Document):
    """One sweep, on replicate `replicate` or, where that is None, on the original estimates."""

    round: int
    replicate: int | None = None
    global_test: Significance | None = None
    merges: list[Merge]
    moves: list[Move] = []
    blocks: list[list[str]]


class Join(Document):
    """A node of the merge tree, numbered as in SciPy's linkage.

    Nodes 0 to K − 1 are the partition's `sites`; the i-th join makes node K + i.
    """

    left: int
    right: int
    statistic: float
    p_value: float
    log10_p_value: float


class TermHeterogeneity(Document):
    """Cochran's Q for one term across all sites, with I² from 0 to 1."""

    term: str
    statistic: float
    degrees_of_freedom: int
    p_value: float
    log10_p_value: float
    i_squared: float


class TermDifference(Document):
    """The first block's estimate minus the second's. The p-value is Holm's, over the terms."""

    term: str
    difference: float
    standard_error: float
    p_value: float
    log10_p_value: float


class Contrast(Document):
    """The terms that set two blocks apart, the clearest first. `a` and `b` index `blocks`.

    `terms` is empty where the blocks differ overall, but in no one term.
    """

    a: int
    b: int
    terms: list[TermDifference]


class Agreement(Document):
    """How far another method's partition agrees with this one."""

    method: Method
    identical: bool
    adjusted_rand_index: float
    pairs_agreeing: float


class Settings(Document):
    """All that is needed, with the summaries, to get this result again."""

    test: TestName
    alpha: float
    compare: list[str] | None = None
    scale: Scale
    others: Others = "free"
    rounds: int
    seed: int
    start: Start | None = None
    plateau: int | None = None
    u: float | None = None
    gaussian_sites: list[str] = Field([], description="Sites whose replicates were drawn here.")


class Partition(Document):
    """Which sites can be pooled.

    `tree` and `frequencies` come from `best-first`. `frequencies[i][j]` is the share of
    bootstrap rounds that put `sites[i]` and `sites[j]` together, which is not a probability
    of being right. Estimates are on `settings.scale`.

    `converged` says whether the blocks' estimates settled; after one pass it is None.
    `others_common` tests that the terms held common are in fact the same at all sites.

    `shape` is `spread` where the blocks are not shown to be distinct groups. `effects` tests the
    compared terms other than the intercept, together.
    """

    method: Method
    family: Family | None = None
    terms: list[str]
    homogeneity: Significance
    blocks: list[Block]
    excluded: list[Exclusion] = []
    sites: list[str]
    heterogeneity: list[TermHeterogeneity]
    contrasts: list[Contrast]
    agreement: list[Agreement] = []
    warnings: list[str]
    caveats: list[str]
    tree: list[Join] | None = None
    frequencies: list[list[float]] | None = None
    rounds: list[Round] = []
    settings: Settings
    version: str
    passes: int = 1
    converged: bool | None = None
    participation: list[Participation] = []
    others_common: Significance | None = None
    shape: Shape | None = None
    random_effects: RandomEffects | None = None
    overall: list[Overall] = []
    baseline: Baseline | None = None
    effects: Significance | None = None


class Power(Document):
    power: float


class DetectableDifference(Document):
    term: str
    sites: list[str]
    difference: float
    power: float


class RequiredSize(Document):
    """Rows at each site, in today's proportions, and the power that they give."""

    sizes: dict[str, int]
    total: int
    power: float


class ErrorBounds(Document):
    """The parts of Theorems 2 and 3 that summaries determine.

    `threshold` is t_n = u √(log n), and `signal` is √n Δ̂_V. `type_one_leading_term` is
    asymptotic: it omits remainders whose constants no summary gives.
    """

    threshold: float
    signal: float
    signal_exceeds_threshold: bool
    type_one_leading_term: float
    note: str
