"""The read-only web page: sign in with a token, follow one's studies, open their reports."""

from cocfed_coordinator.pages.routes import router

__all__ = ["router"]
