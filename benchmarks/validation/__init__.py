"""The long simulations behind docs/validation.md: `python -m benchmarks.validation`."""
