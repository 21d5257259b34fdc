"""What an analysis returns: the same in REST, `--json` and Python."""

from pydantic import Field

from cocfed_shared.documents.contract import Document
from cocfed_shared.names import Family, Method, Scale, Start, TestName

CAVEATS = (
    'A block means "not told apart with these data", not "equal".',
    "A block's standard errors ignore that the data chose the block.",
)


class Exclusion(Document):
    """A site that is not in the analysis, and why."""

    site: str
    code: str
    message: str


class Significance(Document):
    """A test's outcome. `log10_p_value` stays exact where `p_value` underflows to 0."""

    test: TestName
    statistic: float
    p_value: float
    log10_p_value: float
    degrees_of_freedom: int | None = None


class Block(Document):
    """Sites that can be pooled, with their pooled (AEE) estimate of every term.

    `homogeneity` and `i_squared` (0 to 1) concern the compared terms; a single site has none.
    """

    sites: list[str]
    n: int
    estimate: list[float]
    standard_error: list[float]
    homogeneity: Significance | None = None
    i_squared: float | None = None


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
