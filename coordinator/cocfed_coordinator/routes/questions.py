"""Routes that answer a statistical question at once, from a study's stored summaries."""

import asyncio
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, Depends, Request

from cocfed_coordinator.routes.dependencies import Analyst, StoreDep, StudyId
from cocfed_coordinator.routes.examples import example
from cocfed_coordinator.routes.problems import problems
from cocfed_coordinator.routes.results import NO_RESULTS
from cocfed_coordinator.service import results
from cocfed_shared.algebra.summary import Summary
from cocfed_shared.documents.analyses import (
    BoundsRequest,
    DifferenceRequest,
    FusionRequest,
    HomogeneityRequest,
    PowerRequest,
    SizeRequest,
)
from cocfed_shared.documents.problems import api_error
from cocfed_shared.documents.results import (
    DetectableDifference,
    ErrorBounds,
    Power,
    RequiredSize,
    Significance,
)

router = APIRouter(
    tags=["Questions"], responses=problems(*NO_RESULTS, "singular_covariance", "queue_full")
)

AT_ONCE = 2
"""Questions that one process works on together, so that they cannot crowd out uploads."""
_WAIT_SECONDS = 20


async def _turn(request: Request, _: Analyst) -> AsyncIterator[None]:
    slots: asyncio.Semaphore = request.app.state.question_slots
    try:
        await asyncio.wait_for(slots.acquire(), _WAIT_SECONDS)
    except TimeoutError:
        raise api_error("queue_full", "Other questions are running. Try again later.") from None
    try:
        yield
    finally:
        slots.release()


def _summaries(
    store: StoreDep, analyst: Analyst, id: StudyId, _: Annotated[None, Depends(_turn)]
) -> list[Summary]:
    return results.analysed_summaries(store, analyst, id)


Summaries = Annotated[list[Summary], Depends(_summaries)]

# Each route imports the statistics itself: SciPy is slow to load, and start-up does not need it.


@router.post("/studies/{id}/homogeneity-tests")
def homogeneity_test(
    summaries: Summaries, body: Annotated[HomogeneityRequest, example("homogeneity")]
) -> Significance:
    """Analyst. Do all sites share one θ?"""
    from cocfed_coordinator import inference

    return inference.homogeneity(summaries, body)


@router.post("/studies/{id}/fusion-tests")
def fusion_test(
    summaries: Summaries, body: Annotated[FusionRequest, example("fusion")]
) -> Significance:
    """Analyst. Do two blocks of sites share one θ?"""
    from cocfed_coordinator import inference

    return inference.fusion(summaries, body)


@router.post("/studies/{id}/power")
def power(summaries: Summaries, body: Annotated[PowerRequest, example("power")]) -> Power:
    """Analyst. The global test's power. `offsets` has a row for each site that was analysed."""
    from cocfed_coordinator import inference

    return inference.power(summaries, body)


@router.post("/studies/{id}/detectable-difference")
def detectable_difference(
    summaries: Summaries, body: Annotated[DifferenceRequest, example("difference")]
) -> DetectableDifference:
    """Analyst. How large a difference in one term would the study have found?"""
    from cocfed_coordinator import inference

    return inference.detectable_difference(summaries, body)


@router.post("/studies/{id}/required-size")
def required_size(
    summaries: Summaries, body: Annotated[SizeRequest, example("size")]
) -> RequiredSize:
    """Analyst. How many rows would it take to find these differences?"""
    from cocfed_coordinator import inference

    return inference.required_size(summaries, body)


@router.post("/studies/{id}/error-bounds")
def error_bounds(
    summaries: Summaries, body: Annotated[BoundsRequest, example("bounds")]
) -> ErrorBounds:
    """Analyst. The parts of the paper's error bounds that summaries determine."""
    from cocfed_coordinator import inference

    return inference.error_bounds(summaries, body)
