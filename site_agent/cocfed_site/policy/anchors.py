"""Refuse weights that would put V̂ or Q̂ on a few patients, such as an extreme anchor's."""

from collections.abc import Iterable

import numpy as np

from cocfed_shared.documents.refusals import Refusal
from cocfed_site.models.anchored import Step, Weighted
from cocfed_site.policy.counting import Census, largest_leverage
from cocfed_site.policy.rules import Policy


def check_step(step: Step, policy: Policy) -> None:
    """The coordinator chose the anchor, so the site guards against it."""
    if problem := concentration(step.parts, policy):
        raise Refusal("extreme_anchor", detail=f"At the anchor {problem}.")


def concentration(parts: Iterable[Weighted], policy: Policy) -> str | None:
    """How one of the matrices rests on too few patients, if any does."""
    for rows, weights, cluster in parts:
        if not weights.any():
            return "no row has any weight"
        effective = Census(cluster, weights).count(weights > 0)
        if effective < policy.min_cell:
            return (
                f"the summary would rest on {effective:.1f} effective patients; "
                f"`min_cell` is {policy.min_cell}"
            )
        if policy.max_leverage == 1:
            continue
        leverage = largest_leverage(list(rows.T * np.sqrt(weights / weights.max())), cluster)
        if leverage > policy.max_leverage:
            return (
                f"one patient would have a leverage of {leverage:.3f}; "
                f"`max_leverage` is {policy.max_leverage}"
            )
    return None
