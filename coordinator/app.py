"""The web application: its routes, its layers, and the worker that lives as long as it does."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from coordinator import pages
from coordinator.metrics import Metrics
from coordinator.routes import accounts, answers, health, questions, report, results, studies
from coordinator.routes.dependencies import PREFIX
from coordinator.routes.gate import Gate
from coordinator.routes.observer import Observer
from coordinator.routes.problems import install_handlers
from coordinator.routes.rate import RateLimit
from coordinator.settings import Settings
from coordinator.store.database import Store
from coordinator.worker import Worker
from shared.problems import Problem
from shared.version import __version__

_DESCRIPTION = """\
Sites send summaries of a model fitted to their own patients, and the coordinator finds which
sites can be pooled. Each route's description begins with the role that it needs; an admin may
do what an analyst may. Errors are RFC 9457 problem documents, whose `code` is stable.
"""


def create_app(settings: Settings) -> FastAPI:
    """The application, on a database that `coordinator.server.prepare` has made ready."""
    app = FastAPIOffline(
        title="cocfed coordinator",
        version=__version__,
        description=_DESCRIPTION,
        redoc_url=None,
        # Swagger UI would otherwise send this API's address to a public validator.
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
        redirect_slashes=False,
        lifespan=_lifespan,
    )
    app.state.settings = settings
    app.state.store = Store(settings)
    app.state.metrics = Metrics(app.state.store)
    app.state.rate_limit = RateLimit(settings.requests_per_second, settings.request_burst)
    app.state.question_slots = asyncio.Semaphore(questions.AT_ONCE)

    for routes in (accounts, studies, answers, results, questions, report):
        app.include_router(routes.router, prefix=PREFIX)
    app.include_router(health.router)
    app.include_router(pages.router)
    install_handlers(app)
    app.add_middleware(Gate, max_body_bytes=settings.max_body_bytes)
    app.add_middleware(Observer, metrics=app.state.metrics)
    _describe_problems(app)
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    worker = Worker(app.state.store, app.state.settings.lease_seconds)
    worker.start()
    try:
        yield
    finally:
        worker.stop()
        app.state.store.close()


def _describe_problems(app: FastAPI) -> None:
    """Add the problem document's schema, since FastAPI files a model under plain JSON only."""
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        document = generate()
        document["components"]["schemas"].setdefault("Problem", Problem.model_json_schema())
        return document

    app.openapi = openapi  # type: ignore[method-assign]
