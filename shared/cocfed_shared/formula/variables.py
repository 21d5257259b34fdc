"""What a formula can make of one column."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

Function = Literal["log", "log2", "log10", "log1p", "sqrt", "pow", "scale"]
Operator = Literal["<", "<=", ">", ">=", "==", "!="]
Operation = Literal["+", "-", "*", "/", "^"]

_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 3}


def spelt(value: float | str) -> str:
    """A number or a text as a formula writes it."""
    if isinstance(value, str):
        return f"'{value}'" if '"' in value else f'"{value}"'
    return repr(value).removesuffix(".0")


def _call(function: str, inner: "Numeric", numbers: tuple[float, ...]) -> str:
    return f"{function}({', '.join([_bare(inner), *map(spelt, numbers)])})"


def _bare(variable: "Numeric") -> str:
    """Within brackets, arithmetic needs no `I`."""
    return str(variable)[2:-1] if isinstance(variable, Arithmetic) else str(variable)


@dataclass(frozen=True)
class Column:
    """A column as it stands: a factor if the model declares its levels, else a number."""

    column: str

    def __str__(self) -> str:
        return self.column


@dataclass(frozen=True)
class _Derived:
    inner: "Numeric"

    @property
    def column(self) -> str:
        return self.inner.column


@dataclass(frozen=True)
class Transform(_Derived):
    """A logarithm, `sqrt(x)`, `pow(x, power)` or `scale(x, centre, unit)`."""

    function: Function
    arguments: tuple[float, ...]

    def __str__(self) -> str:
        return _call(self.function, self.inner, self.arguments)


@dataclass(frozen=True)
class Arithmetic(_Derived):
    """`I(x/10)` or, with `number_first`, `I(10/x)`. It is spelt as R prints it."""

    operation: Operation
    number: float
    number_first: bool = False

    def __str__(self) -> str:
        inner, binding = _bare(self.inner), _BINDING[self.operation]
        tight = self.number_first or self.operation == "^"
        if isinstance(self.inner, Arithmetic) and _BINDING[self.inner.operation] < binding + tight:
            inner = f"({inner})"
        sides = [spelt(self.number), inner] if self.number_first else [inner, spelt(self.number)]
        sign = self.operation if self.operation in "/^" else f" {self.operation} "
        return f"I({sign.join(sides)})"


@dataclass(frozen=True)
class Cut(_Derived):
    """`cut(x, 6, 9)`: a factor in which each edge starts a bin."""

    edges: tuple[float, ...]

    @property
    def bins(self) -> list[str]:
        """The name of each bin, such as `x[6, 9)`."""
        edges = ["-inf", *map(spelt, self.edges), "inf"]
        return [f"{self.inner}[{low}, {high})" for low, high in pairwise(edges)]

    def __str__(self) -> str:
        return _call("cut", self.inner, self.edges)


@dataclass(frozen=True)
class Spline(_Derived):
    """`rcs(x, 50, 65, 80)`: cubic between its knots, and straight beyond the outer two."""

    knots: tuple[float, ...]

    @property
    def pieces(self) -> list[str]:
        """The name of each column of its basis. The first, `rcs(x)[1]`, is x itself."""
        return [f"rcs({_bare(self.inner)})[{j}]" for j in range(1, len(self.knots))]

    def __str__(self) -> str:
        return _call("rcs", self.inner, self.knots)


@dataclass(frozen=True)
class Indicator(_Derived):
    """`(x >= 15)` or `(sex == "M")`: 1 where it holds, else 0."""

    operator: Operator
    value: float | str

    def __str__(self) -> str:
        return f"({_bare(self.inner)} {self.operator} {spelt(self.value)})"


Numeric = Column | Transform | Arithmetic
Variable = Numeric | Cut | Spline | Indicator


def compares_text(variable: Variable) -> bool:
    return isinstance(variable, Indicator) and isinstance(variable.value, str)
