"""What a formula can make of one column."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

Function = Literal["log", "sqrt", "pow", "scale"]
Operator = Literal["<", "<=", ">", ">=", "==", "!="]


def _number(value: float) -> str:
    return repr(value).removesuffix(".0")


@dataclass(frozen=True)
class Column:
    """A column as it stands: a factor if the model declares its levels, else a number."""

    column: str

    def __str__(self) -> str:
        return self.column


@dataclass(frozen=True)
class _Derived:
    inner: "Column | Transform"

    @property
    def column(self) -> str:
        return self.inner.column


@dataclass(frozen=True)
class Transform(_Derived):
    """`log(x)`, `sqrt(x)`, `pow(x, power)` or `scale(x, centre, unit)`."""

    function: Function
    arguments: tuple[float, ...]

    def __str__(self) -> str:
        return f"{self.function}({', '.join([str(self.inner), *map(_number, self.arguments)])})"


@dataclass(frozen=True)
class Cut(_Derived):
    """`cut(x, 6, 9)`: a factor in which each edge starts a bin."""

    edges: tuple[float, ...]

    @property
    def bins(self) -> list[str]:
        """The name of each bin, such as `x[6, 9)`."""
        edges = ["-inf", *map(_number, self.edges), "inf"]
        return [f"{self.inner}[{low}, {high})" for low, high in pairwise(edges)]

    def __str__(self) -> str:
        return f"cut({', '.join([str(self.inner), *map(_number, self.edges)])})"


@dataclass(frozen=True)
class Indicator(_Derived):
    """`(x >= 15)`: 1 where it holds, else 0."""

    operator: Operator
    value: float

    def __str__(self) -> str:
        return f"({self.inner} {self.operator} {_number(self.value)})"


Variable = Column | Transform | Cut | Indicator
