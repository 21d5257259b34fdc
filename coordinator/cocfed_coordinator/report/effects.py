"""Estimates with their 95% intervals, as odds or rate ratios where those apply."""

import math
import sys
from dataclasses import dataclass
from statistics import NormalDist, median

from cocfed_coordinator.report import text
from cocfed_shared.documents.results import Block, Partition
from cocfed_shared.families import traits_of
from cocfed_shared.names import INTERCEPT

Z = NormalDist().inv_cdf(0.975)

_LARGEST_EXPONENT = math.log(sys.float_info.max)


@dataclass(frozen=True)
class Effect:
    """An estimate and the ends of its interval; if `logarithms`, the logarithms of those shown.

    Ratios are kept as logarithms because exp overflows where a covariate's unit is tiny.
    `usual_width` is that of the term's other intervals, so that all show the same decimals.
    """

    centre: float
    lower: float
    upper: float
    logarithms: bool
    usual_width: float = 0.0

    @property
    def values(self) -> tuple[float, float, float]:
        show = _exp if self.logarithms else float
        return show(self.centre), show(self.lower), show(self.upper)

    @property
    def estimate(self) -> str:
        return self._format(self.values[0])

    @property
    def interval(self) -> str:
        return " to ".join(map(self._format, self.values[1:]))

    def __str__(self) -> str:
        return f"{self.estimate} ({self.interval})"

    def _format(self, value: float) -> str:
        if math.isinf(value):
            return "> 1e308"
        if self.logarithms and value < text.SMALLEST:
            return f"< {text.SMALLEST:g}"
        shown = self._digits(value)
        return "−" + shown[1:] if shown.startswith("-") else shown

    def _digits(self, value: float) -> str:
        """Two significant digits of the interval's width, so 0.998 is never rounded to 1.00."""
        centre, lower, upper = self.values
        if not 0 < upper - lower < math.inf:
            return text.number(value)
        own = upper - lower
        width = min(max(self.usual_width or own, own / 30), own * 5)
        decimals, size = 1 - math.floor(math.log10(width)), max(abs(centre), own)
        if self.logarithms:
            if upper > 4 * lower and not (lower >= 0.1 and upper < 100):
                return text.number(value, 2 if value < 1 else 3)
            decimals = max(decimals, 2, 1 - math.floor(math.log10(lower)))
        if 1e-4 <= size < 1e7:
            return f"{value:z,.{max(decimals, 0)}f}"
        return text.scientific(value, min(max(decimals + math.floor(math.log10(size)), 1), 15))


class Effects:
    """How one partition's estimates are shown."""

    def __init__(self, partition: Partition) -> None:
        self._terms = partition.terms
        self._measure = traits_of(partition.family).measure
        self._pooled_as_ratios = partition.settings.scale == "ratio"
        self.ratios = self._pooled_as_ratios or self._measure is not None
        # A matrix-weighted mean of ratios need not be positive, and then has no logarithm.
        self.logarithms = self.ratios and not (
            self._pooled_as_ratios
            and any(x is not None and x <= 0 for block in partition.blocks for x in block.estimate)
        )
        self._usual_widths = [0.0] * len(self._terms)
        for index in range(len(self._terms)):
            shown = [self.of_block(block, index).values for block in partition.blocks]
            widths = [upper - lower for _, lower, upper in shown if upper < math.inf]
            self._usual_widths[index] = median(widths or [0.0])

    @property
    def name(self) -> str:
        """What most of the numbers are, such as `odds ratio`."""
        if self._measure and INTERCEPT in self._terms:
            return f"{self._measure} ratio"
        return "exp(estimate)" if self.ratios else "estimate"

    @property
    def title(self) -> str:
        return f"Pooled {self.name}{'' if self.name.endswith(')') else 's'} with 95% intervals"

    def name_of(self, term: str) -> str:
        return f"baseline {self._measure}" if self._measure and term == INTERCEPT else self.name

    def label(self, term: str) -> str:
        """The term, with what its number is where that differs from the others'."""
        return term if self.name_of(term) == self.name else f"{term} ({self.name_of(term)})"

    def of_block(self, block: Block, index: int) -> Effect:
        estimate, error = block.estimate[index], block.standard_error[index]
        if estimate is None or error is None:
            return Effect(math.nan, math.nan, math.nan, self.logarithms)
        if self._pooled_as_ratios and self.logarithms:
            estimate, error = math.log(estimate), error / estimate
        return self._around(estimate, error, index)

    def of_site(self, coefficient: float, error: float, index: int) -> Effect:
        """A site's summary is on the coefficient scale, whatever the partition's."""
        if self.ratios and not self.logarithms:
            return self._around(_exp(coefficient), _exp(coefficient) * error, index)
        return self._around(coefficient, error, index)

    def _around(self, centre: float, error: float, index: int) -> Effect:
        lower, upper = centre - Z * error, centre + Z * error
        return Effect(centre, lower, upper, self.logarithms, self._usual_widths[index])


def _exp(value: float) -> float:
    return math.exp(value) if value < _LARGEST_EXPONENT else math.inf
