"""The bootstrap: draw resamples as weights, refit them in batches, and redraw the failures."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from math import ceil, exp, factorial, sqrt

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from cocfed_shared.algebra.arrays import Floats, Ints
from cocfed_shared.documents.refusals import Refusal
from cocfed_shared.names import Bootstrap
from cocfed_site.models.fit import Fit, Weights, batches

_MAX_BATCH = 128
_COUNTS_AT_ONCE = 300_000
_OPEN = 255


@dataclass(frozen=True)
class Replicates:
    """Estimates (rounds × p), the scheme behind all of them, and the resamples thrown away."""

    thetas: Floats
    scheme: Bootstrap
    redrawn: int


def generator(site: str, seed: int | None) -> Generator:
    """The site's random numbers; without a seed, from 128 bits of the system's entropy.

    The name is mixed in because sites that shared a stream would have dependent replicates.
    """
    name = tuple(site.encode(errors="surrogatepass"))
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=name))


def draw_counts(rng: Generator, rounds: int, n: int) -> Weights:
    """How often each row is picked in n draws with replacement. No count comes near 255.

    Picking rows one by one would take longer than a pass of the refits. But given their total,
    independent Poisson counts are multinomial. So draw them with a mean that leaves the total a
    little short of n, and pick only the remainder; if it is over after all, pick all n.
    """
    counts = np.empty((rounds, n), dtype=np.uint8)
    mean = max(1 - 3 / sqrt(n), 0.1)
    for block in np.array_split(counts, min(ceil(counts.size / _COUNTS_AT_ONCE), rounds)):
        block[:] = _poisson_bytes(rng, mean, block.size).reshape(block.shape)
        totals = block.sum(axis=1, dtype=np.uint32).astype(np.intp)
        block[totals > n] = totals[totals > n] = 0
        starts = np.repeat(n * np.arange(len(block)), n - totals)
        np.add.at(block.ravel(), starts + rng.integers(n, size=len(starts)), np.uint8(1))
    return counts


def _poisson_bytes(rng: Generator, mean: float, size: int) -> NDArray[np.uint8]:
    """Exact Poisson counts, nearly all from one random byte and a table."""
    table, leftover = _poisson_table(mean)
    raw = bytearray(rng.bit_generator.random_raw(size // 8 + 1).data)
    counts = np.frombuffer(raw.translate(table), dtype=np.uint8, count=size)
    open_cells = np.flatnonzero(counts == _OPEN)
    counts[open_cells] = leftover.searchsorted(rng.random(len(open_cells)) * leftover[-1])
    return counts


@lru_cache(maxsize=16)
def _poisson_table(mean: float) -> tuple[bytes, Floats]:
    """A cell for each whole 256th of a count's probability, and the cumulated fractions left."""
    values = np.arange(24, dtype=np.uint8)
    fractions, cells = np.modf([256 * exp(-mean) * mean**k / factorial(k) for k in range(24)])
    table = values.repeat(cells.astype(np.intp)).tobytes().ljust(256, bytes([_OPEN]))
    return table, np.cumsum(fractions)


def draw_exponentials(rng: Generator, rounds: int, n: int) -> Weights:
    return rng.standard_exponential((rounds, n), dtype=np.float32)


_SCHEMES: dict[Bootstrap, tuple[Callable[[Generator, int, int], Weights], int]] = {
    "nonparametric": (draw_counts, 1),
    "weighted": (draw_exponentials, 4),
}
"""How each scheme draws its weights, and the bytes that one weight takes."""


def resample(fit: Fit, n: int, rounds: int, scheme: Bootstrap, rng: Generator) -> Replicates:
    """Refit `rounds` resamples, drawing again for any that cannot be fitted.

    Redrawing conditions the replicates on being fittable. Once it passes a tenth of the rounds
    that is no longer a small thing, and all rounds use `weighted`, which keeps every row.
    """
    thetas, redrawn = _refit(fit, n, rounds, scheme, rng)
    if thetas is None and scheme == "nonparametric":
        scheme = "weighted"
        thetas, more = _refit(fit, n, rounds, scheme, rng)
        redrawn += more
    if thetas is None:
        raise Refusal(
            "no_convergence",
            detail="More than a tenth of the bootstrap's refits failed, even with every row kept. "
            "Look for extreme values, or ask for the `gaussian` bootstrap.",
        )
    return Replicates(thetas, scheme, redrawn)


def by_patients(fit: Fit, cluster: Ints) -> Fit:
    """The fit whose `refit` takes resamples of patients, who each bring all their rows."""

    def refit(weights: Weights) -> Floats:
        size = _batch_size(len(cluster), len(fit.theta), weights.itemsize)
        parts = batches(weights, size)
        return np.concatenate([fit.refit(part.take(cluster, axis=1)) for part in parts])

    return replace(fit, refit=refit)


def _batch_size(n: int, p: int, weight_bytes: int) -> int:
    """A batch's weights take at most a third of the design matrix's memory, or 16 MB."""
    room = max(8 * n * p // 3, 16_000_000)
    return min(max(room // (n * weight_bytes), 1), _MAX_BATCH)


def _refit(
    fit: Fit, n: int, rounds: int, scheme: Bootstrap, rng: Generator
) -> tuple[Floats | None, int]:
    """The replicates, or None once too many have failed; and how many failed."""
    draw, weight_bytes = _SCHEMES[scheme]
    largest = _batch_size(n, len(fit.theta), weight_bytes)
    kept: list[Floats] = []
    missing, failed = rounds, 0
    while missing:
        size = ceil(missing / ceil(missing / largest))
        thetas = fit.refit(draw(rng, size, n))
        kept.append(thetas[np.isfinite(thetas).all(axis=1)])
        missing, failed = missing - len(kept[-1]), failed + size - len(kept[-1])
        if 10 * failed > rounds:
            return None, failed
    return np.concatenate(kept), failed
