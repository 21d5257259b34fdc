"""Routes for orchestrators and monitoring. They need no token, and name nobody."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse

from cocfed_coordinator.routes.dependencies import StoreDep
from cocfed_coordinator.routes.problems import problems

router = APIRouter(tags=["Operations"], responses={413: problems()[413]})


@router.get("/healthz")
async def health() -> dict[str, str]:
    """The process answers. If it does not, restart it."""
    return {"status": "ok"}


@router.get("/readyz", responses={503: problems()[503]})
def readiness(store: StoreDep) -> dict[str, str]:
    """The database takes writes too. If it does not, send requests to another replica."""
    store.check_writable()
    return {"status": "ready"}


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(request: Request) -> Response:
    """Counts and timings, in Prometheus's text format."""
    return PlainTextResponse(request.app.state.metrics.exposition())
