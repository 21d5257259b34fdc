"""The bootstrap: draw resamples as weights, refit them in batches, and redraw the failures."""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.random import Generator

from shared.arrays import Floats
from shared.names import Bootstrap
from shared.refusals import Refusal
from site_agent.models.fit import Fit, Weights

_MAX_BATCH = 128
_SPAN = 2**14
_ONE = np.uint8(1)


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
    """How often each row is picked in n draws with replacement. No count comes near 255."""
    counts = np.zeros((rounds, n), dtype=np.uint8)
    if n < _SPAN:
        for block in np.array_split(counts, ceil(rounds / (_SPAN // n))):
            picks = rng.integers(n, size=block.shape) + n * np.arange(len(block))[:, None]
            np.add.at(block.ravel(), picks.ravel(), _ONE)
        return counts
    # Sharing the draws among spans of rows first keeps each span in cache, and lets 16 raw bits
    # pick a row. The counts are still exactly multinomial.
    starts = range(0, n, _SPAN)
    for row in counts:
        shares = rng.multinomial(n, np.diff([*starts, n]) / n)
        for start, share in zip(starts, shares, strict=True):
            span = row[start : start + _SPAN]
            if len(span) == _SPAN:
                bits = rng.bit_generator.random_raw(share // 4 + 1).view(np.uint16)[:share]
                np.add.at(span, (bits & (_SPAN - 1)).astype(np.intp), _ONE)
            else:
                np.add.at(span, rng.integers(len(span), size=share), _ONE)
    return counts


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


def _refit(
    fit: Fit, n: int, rounds: int, scheme: Bootstrap, rng: Generator
) -> tuple[Floats | None, int]:
    """The replicates, or None once too many have failed; and how many failed."""
    draw, weight_bytes = _SCHEMES[scheme]
    # A batch's weights take at most a third of the design matrix's memory, or 16 MB.
    room = max(8 * n * len(fit.theta) // 3, 16_000_000)
    largest = min(max(room // (n * weight_bytes), 1), _MAX_BATCH)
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
