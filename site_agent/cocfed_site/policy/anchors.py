"""Refuse an anchor that would put V̂ or Q̂ on a few patients. The coordinator chose it."""

import numpy as np

from cocfed_shared.documents.refusals import Refusal
from cocfed_site.models.anchored import Step
from cocfed_site.policy.rules import Policy
from cocfed_site.policy.small_cells import largest_leverage


def check_step(step: Step, policy: Policy) -> None:
    for rows, weights in step.parts:
        if not weights.any():
            raise Refusal("extreme_anchor", detail="At the anchor no row has any weight.")
        shares = weights / weights.max()
        effective = shares.sum() ** 2 / (shares @ shares)
        if effective < policy.min_cell:
            raise Refusal(
                "extreme_anchor",
                detail=f"At the anchor the summary would rest on {effective:.1f} effective rows; "
                f"`min_cell` is {policy.min_cell}.",
            )
        if policy.max_leverage == 1:
            continue
        leverage = largest_leverage(list(rows.T * np.sqrt(shares)))
        if leverage > policy.max_leverage:
            raise Refusal(
                "extreme_anchor",
                detail=f"At the anchor one row would have a leverage of {leverage:.3f}; "
                f"`max_leverage` is {policy.max_leverage}.",
            )
