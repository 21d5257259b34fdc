"""The web pages: follow studies and fetch their results; launch, copy, close and cancel them."""

from fastapi import APIRouter

from cocfed_coordinator.pages import analysing, launching, managing, routes

router = APIRouter(include_in_schema=False)
for _module in (routes, launching, managing, analysing):
    router.include_router(_module.router)
