"""From summaries and a method to a whole result."""

from collections.abc import Iterator, Sequence

from cocfed_coordinator.inference.best_first import best_first, block_level
from cocfed_coordinator.inference.coc import clusters_of_centres
from cocfed_coordinator.inference.comparison import Comparison
from cocfed_coordinator.inference.describe import (
    CONTRASTED_BLOCKS,
    contrasts,
    pooled_blocks,
    term_heterogeneity,
)
from cocfed_coordinator.inference.guard import checked_arithmetic
from cocfed_coordinator.inference.pair_counts import agreement
from cocfed_coordinator.inference.small_sites import small_site_warnings
from cocfed_coordinator.inference.wald import WaldTest
from cocfed_shared.algebra.summary import Summary
from cocfed_shared.documents.analyses import AnalysisRequest
from cocfed_shared.documents.results import (
    CAVEATS,
    Block,
    Exclusion,
    Partition,
    Settings,
    Significance,
)
from cocfed_shared.errors import InvalidInput
from cocfed_shared.names import DEFAULT_ROUNDS
from cocfed_shared.version import __version__

_FREQUENCIES = (
    "How often two sites land together under resampling is no probability of being right."
)
_NOT_COMPARED = "Terms that were not compared are averages over sites that may differ in them."


def analyse(
    summaries: Sequence[Summary],
    requests: Sequence[AnalysisRequest],
    excluded: Sequence[Exclusion] = (),
) -> list[Partition]:
    """A partition for each request, each with its agreement with the others."""
    partitions = [_partition(summaries, request, excluded) for request in requests]
    return [
        one.model_copy(
            update={
                "agreement": [agreement(one, other) for other in partitions if other is not one]
            }
        )
        for one in partitions
    ]


@checked_arithmetic()
def _partition(
    summaries: Sequence[Summary], request: AnalysisRequest, excluded: Sequence[Exclusion]
) -> Partition:
    settings = _settings(summaries, request)
    comparison = Comparison(summaries, request, settings.test)
    sites, test = comparison.sites, comparison.test
    replicates = comparison.replicates(settings.rounds, settings.seed)
    tree = frequencies = None
    if request.method != "best-first":
        rounds = clusters_of_centres(test, replicates, request.method, settings)
    elif isinstance(test, WaldTest):
        found = best_first(test, replicates, settings.alpha)
        rounds, tree = [found.round], found.tree
        frequencies = None if found.frequencies is None else found.frequencies.tolist()
    else:
        raise InvalidInput(
            "`best-first` takes the `stabilised` or `wald` test. `cochran` depends on the terms' "
            "units, and belongs to the paper's methods.",
            "test",
        )
    members = [sites.find_sites(block, "blocks") for block in rounds[-1].blocks]
    blocks, homogeneity = pooled_blocks(comparison, members), test.overall(test.theta)
    warnings = [
        *small_site_warnings(summaries),
        *_block_warnings(request, homogeneity, blocks, sites.n),
    ]
    caveats = [*CAVEATS, _FREQUENCIES] if frequencies else list(CAVEATS)
    return Partition(
        method=request.method,
        family=summaries[0].family,
        terms=sites.terms,
        homogeneity=homogeneity,
        blocks=blocks,
        excluded=list(excluded),
        sites=sites.names,
        heterogeneity=term_heterogeneity(sites),
        contrasts=contrasts(comparison, blocks, settings.alpha),
        warnings=warnings,
        caveats=caveats if test.sites.terms == sites.terms else [*caveats, _NOT_COMPARED],
        tree=tree,
        frequencies=frequencies,
        rounds=rounds,
        settings=settings,
        version=__version__,
    )


def _settings(summaries: Sequence[Summary], request: AnalysisRequest) -> Settings:
    """The request with its defaults filled in, and without what its method does not use."""
    method = request.method
    sent = {s.site: len(s.replicates) for s in summaries if s.replicates is not None}
    sent = {site: count for site, count in sent.items() if count}
    rounds = 0 if method == "one-shot" else request.rounds
    if rounds is None:
        rounds = min(sent.values(), default=DEFAULT_ROUNDS)
    for site, count in sent.items():
        if count < rounds:
            raise InvalidInput(f"`rounds` is {rounds}, but site `{site}` has {count}.", "rounds")
    sweeps_replicates = method not in ("best-first", "one-shot")
    if sweeps_replicates and not rounds:
        raise InvalidInput(f"`{method}` needs `rounds` of 1 or more.", "rounds")
    return Settings(
        test=request.test or ("stabilised" if method == "best-first" else "cochran"),
        alpha=request.alpha,
        compare=request.compare,
        scale=request.scale,
        rounds=rounds,
        seed=request.seed,
        start=request.start if sweeps_replicates else None,
        plateau=(request.plateau or rounds) if method == "cyclic" else None,
        u=request.u if method == "shrinkage" else None,
        gaussian_sites=[s.site for s in summaries if rounds and s.site not in sent],
    )


def _block_warnings(
    request: AnalysisRequest, homogeneity: Significance, blocks: list[Block], n: float
) -> Iterator[str]:
    if len(blocks) == 1 and homogeneity.p_value < request.alpha:
        reason = (
            f"at these sizes it splits only below {block_level(request.alpha, n):.2g}"
            if request.method == "best-first"
            else "its rounds merged them all"
        )
        yield (
            f"The sites differ at the {request.alpha:g} level, yet `{request.method}` gives one "
            f"block: {reason}. Look at the heterogeneity of each term before you pool."
        )
    if len(blocks) > CONTRASTED_BLOCKS:
        yield f"Only the {CONTRASTED_BLOCKS} largest blocks are contrasted term by term."
