"""Which sites are too small for the large-sample theory behind every test."""

from collections.abc import Iterator, Sequence

import numpy as np

from shared.arrays import inverse
from shared.names import INTERCEPT
from shared.summary import Summary

EVENTS_PER_TERM = 10
_COUNT_ROWS_PER_TERM = 100
_OVERDISPERSED = 1.5
_NAMED = 10


def effective_count(summary: Summary) -> float:
    """The events at a site, as far as its summary shows them; for other outcomes, its rows.

    Sites send no count of events. But n V̂ at the intercept is Σ μ̂ for Poisson, which is that
    count, and Σ π̂ (1 − π̂) for logistic. Solving π (1 − π) for the rarer outcome's share gives a
    count that is exact with no covariates, and lower as they predict better.
    """
    if summary.family not in ("logistic", "poisson") or INTERCEPT not in summary.terms:
        return summary.n
    place = summary.terms.index(INTERCEPT)
    mean_variance = float(summary.V[place, place])
    if summary.family == "poisson":
        return summary.n * min(mean_variance, 1.0)
    return float(summary.n * (1 - max(1 - 4 * mean_variance, 0.0) ** 0.5) / 2)


def small_site_warnings(summaries: Sequence[Summary]) -> Iterator[str]:
    """Plain sentences about the sites that are too small for their model."""
    unit = "events" if summaries[0].family in ("logistic", "poisson") else "rows"
    few = [s.site for s in summaries if effective_count(s) < EVENTS_PER_TERM * len(s.terms)]
    if few:
        trouble = f"fewer than about {EVENTS_PER_TERM} {unit} for each term"
        yield (
            f"{_naming(few, len(summaries), trouble)} The tests assume large sites, so read "
            "p-values with care, or fit fewer terms."
        )
    if wide := [s.site for s in summaries if _small_and_overdispersed(s)]:
        trouble = f"overdispersed counts and fewer than {_COUNT_ROWS_PER_TERM} rows for each term"
        yield (
            f"{_naming(wide, len(summaries), trouble)} The tests tell such sites apart too often, "
            "so fit fewer terms, or lower `alpha`."
        )


def _small_and_overdispersed(summary: Summary) -> bool:
    p = len(summary.terms)
    if summary.family != "poisson" or summary.n >= _COUNT_ROWS_PER_TERM * p:
        return False
    return bool(np.sum(inverse(summary.V) * summary.Q) > _OVERDISPERSED * p)


def _naming(sites: list[str], total: int, trouble: str) -> str:
    more = f" and {len(sites) - _NAMED} more" if len(sites) > _NAMED else ""
    verb = "has" if len(sites) == 1 else "have"
    return f"{len(sites)} of {total} sites {verb} {trouble}: {', '.join(sites[:_NAMED])}{more}."
