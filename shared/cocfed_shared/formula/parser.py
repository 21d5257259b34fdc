"""A recursive-descent parser for the grammar

formula     = [variable] "~" item {("+" | "-") item}
item        = "0" | "1" | "offset(" number-like ")" | product
product     = interaction {"*" interaction}
interaction = group {":" group}
group       = variable | "(" product {"+" product} ")"
variable    = number-like | "cut(" number-like {"," number} ")" | "(" number-like op number ")"
number-like = name | function "(" number-like {"," number} ")"
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import cast, get_args

from cocfed_shared.errors import FormulaError
from cocfed_shared.formula.tokens import Token, error_at, tokenise
from cocfed_shared.formula.variables import (
    Column,
    Cut,
    Function,
    Indicator,
    Operator,
    Transform,
    Variable,
)
from cocfed_shared.limits import MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH, MAX_LEVELS, MAX_TERMS

Crossing = tuple[Variable, ...]
"""The variables of a main effect or an interaction, before factors are coded."""

_USAGE = {
    "log": "log(x)",
    "sqrt": "sqrt(x)",
    "pow": "pow(x, power)",
    "scale": "scale(x, centre, unit)",
}


@dataclass(frozen=True)
class Formula:
    outcome: Variable | None
    intercept: bool
    effects: tuple[Crossing, ...]
    offsets: tuple[Column | Transform, ...]

    @property
    def variables(self) -> list[Variable]:
        """Every variable once, the outcome first."""
        outcome = [self.outcome] if self.outcome else []
        used = [variable for effect in self.effects for variable in effect]
        return list(dict.fromkeys([*outcome, *used, *self.offsets]))

    @property
    def columns(self) -> list[str]:
        """Every column once, the outcome's first."""
        return list(dict.fromkeys(variable.column for variable in self.variables))


def parse_formula(text: str) -> Formula:
    """Parse `text`, or raise a `FormulaError` that points at the place."""
    if len(text) > MAX_FORMULA_LENGTH:
        raise error_at(text, MAX_FORMULA_LENGTH, f"the limit is {MAX_FORMULA_LENGTH} characters")
    return _Parser(text).formula()


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = tokenise(text)
        self.index = 0
        self.depth = 0

    def formula(self) -> Formula:
        outcome = None if self.at("~") else self.variable()
        self.expect("~")
        intercept, removing = True, self.take("-")
        effects: list[Crossing] = []
        offsets = []
        while True:
            if self.next.kind == "number" and self.next.text in ("0", "1"):
                intercept = (self.advance().text == "1") != removing
            elif removing:
                raise self.error("only the intercept can be removed, with `- 1`")
            elif self.at_call("offset"):
                self.advance()
                self.open()
                offsets.append(self.number_like())
                self.close()
            else:
                effects = self.distinct([*effects, *self.product()])
            if self.next.kind == "end":
                return Formula(outcome, intercept, tuple(sorted(effects, key=len)), tuple(offsets))
            removing = self.take("-")
            if not removing and not self.take("+"):
                raise self.unexpected("`+`, `:`, `*` or the end")

    def product(self) -> list[Crossing]:
        effects = self.interaction()
        while self.take("*"):
            right = self.interaction()
            effects = self.distinct([*effects, *right, *self.crossed(effects, right)])
        return effects

    def interaction(self) -> list[Crossing]:
        effects = self.group()
        while self.take(":"):
            effects = self.crossed(effects, self.group())
        return effects

    def group(self) -> list[Crossing]:
        if not self.at("(") or self.at_comparison():
            return [(self.variable(),)]
        self.open()
        effects = self.product()
        while self.take("+"):
            effects = self.distinct([*effects, *self.product()])
        self.close()
        return effects

    def variable(self) -> Variable:
        start = self.next
        if self.at("("):
            self.open()
            inner = self.number_like()
            if not self.at(*get_args(Operator)):
                raise self.unexpected("a comparison such as `>=`")
            comparison = Indicator(inner, cast(Operator, self.advance().text), self.number())
            self.close()
            return comparison
        if not self.at_call("cut"):
            return self.number_like()
        inner, edges = self.call()
        if not 0 < len(edges) < MAX_LEVELS or any(low >= high for low, high in pairwise(edges)):
            raise self.error(f"`cut` takes 1 to {MAX_LEVELS - 1} rising edges", start)
        return Cut(inner, edges)

    def number_like(self) -> Column | Transform:
        start = self.next
        if start.kind not in ("name", "quoted"):
            raise self.unexpected("a column's name")
        if not self.at_call(start.text):
            return Column(self.advance().text)
        if start.text not in _USAGE:
            raise self.error(f"`{start.text}` cannot be used here; there are {', '.join(_USAGE)}")
        inner, arguments = self.call()
        if len(arguments) != _USAGE[start.text].count(","):
            raise self.error(f"write `{_USAGE[start.text]}`", start)
        if arguments and arguments[-1] == 0:
            raise self.error(f"the last number of `{start.text}` cannot be 0", start)
        return Transform(inner, cast(Function, start.text), arguments)

    def call(self) -> tuple[Column | Transform, tuple[float, ...]]:
        self.advance()
        self.open()
        inner, numbers = self.number_like(), []
        while self.take(","):
            numbers.append(self.number())
        self.close()
        return inner, tuple(numbers)

    def number(self) -> float:
        sign = -1 if self.take("-") else 1
        if self.next.kind != "number" or not math.isfinite(float(self.next.text)):
            raise self.unexpected("a finite number")
        return sign * float(self.advance().text)

    def crossed(self, left: list[Crossing], right: list[Crossing]) -> list[Crossing]:
        return self.distinct(tuple(dict.fromkeys(a + b)) for a in left for b in right)

    def distinct(self, effects: Iterable[Crossing]) -> list[Crossing]:
        """Drop repeats, stopping at the limit before `a * b * c * ...` can explode."""
        found: dict[frozenset[Variable], Crossing] = {}
        for effect in effects:
            found.setdefault(frozenset(effect), effect)
            if len(found) > MAX_TERMS:
                raise self.error(f"the limit is {MAX_TERMS} terms")
        return list(found.values())

    @property
    def next(self) -> Token:
        return self.tokens[self.index]

    def advance(self) -> Token:
        self.index += 1
        return self.tokens[self.index - 1]

    def at(self, *signs: str) -> bool:
        return self.next.kind == "sign" and self.next.text in signs

    def at_call(self, name: str) -> bool:
        if (self.next.kind, self.next.text) != ("name", name):
            return False
        following = self.tokens[self.index + 1]
        return (following.kind, following.text) == ("sign", "(")

    def at_comparison(self) -> bool:
        """Whether the bracket that opens here holds a comparison at its own level."""
        depth = 0
        for token in self.tokens[self.index :]:
            if token.kind == "sign":
                depth += (token.text == "(") - (token.text == ")")
                if depth == 0 or (depth == 1 and token.text in get_args(Operator)):
                    return depth == 1
        return False

    def take(self, sign: str) -> bool:
        found = self.at(sign)
        self.index += found
        return found

    def expect(self, sign: str) -> None:
        if not self.take(sign):
            raise self.unexpected(f"`{sign}`")

    def open(self) -> None:
        self.depth += 1
        if self.depth > MAX_FORMULA_DEPTH:
            raise self.error(f"the limit is {MAX_FORMULA_DEPTH} nested brackets")
        self.expect("(")

    def close(self) -> None:
        self.depth -= 1
        self.expect(")")

    def unexpected(self, wanted: str) -> FormulaError:
        found = "the end" if self.next.kind == "end" else f"`{self.next.text}`"
        return self.error(f"expected {wanted}, found {found}")

    def error(self, problem: str, token: Token | None = None) -> FormulaError:
        return error_at(self.text, (token or self.next).position, problem)
