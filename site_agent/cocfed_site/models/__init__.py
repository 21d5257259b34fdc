"""Fit a model at one site, and bootstrap it. Arrays in, a `Summary` or a `Refusal` out."""

from cocfed_site.models.summarising import summarise, summarise_at

__all__ = ["summarise", "summarise_at"]
