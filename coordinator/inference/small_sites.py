"""Which sites are too small for the large-sample theory behind every test."""

from collections.abc import Sequence

from shared.names import INTERCEPT
from shared.summary import Summary

EVENTS_PER_TERM = 10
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


def small_site_warning(summaries: Sequence[Summary]) -> str | None:
    """A plain sentence about the sites with few events, or rows, for each term."""
    small = [s.site for s in summaries if effective_count(s) < EVENTS_PER_TERM * len(s.terms)]
    if not small:
        return None
    unit = "events" if summaries[0].family in ("logistic", "poisson") else "rows"
    more = f" and {len(small) - _NAMED} more" if len(small) > _NAMED else ""
    return (
        f"{len(small)} of {len(summaries)} sites {'has' if len(small) == 1 else 'have'} fewer than "
        f"about {EVENTS_PER_TERM} {unit} for each term: {', '.join(small[:_NAMED])}{more}. The "
        "tests assume large sites, so read p-values with care, or fit fewer terms."
    )
