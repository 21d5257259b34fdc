"""The model that every site of a study fits."""

from difflib import get_close_matches
from functools import lru_cache
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from cocfed_shared.documents.contract import Name, Number, Probability, Request, as_text, distinct
from cocfed_shared.errors import FormulaError, InvalidInput
from cocfed_shared.families import FAMILIES, Traits, traits_of
from cocfed_shared.formula.parser import Formula, parse_formula
from cocfed_shared.formula.terms import Term, expand, level_names
from cocfed_shared.formula.variables import Column, Cut
from cocfed_shared.limits import MAX_COLUMNS, MAX_LEVELS
from cocfed_shared.names import Family, Kernel, Loss

_parsed = lru_cache(maxsize=128)(parse_formula)

_OPTIONS = dict.fromkeys(option for traits in FAMILIES.values() for option in traits.options)

Level = Annotated[Name, BeforeValidator(as_text, json_schema_input_type=str | float | bool)]
LevelList = Annotated[
    list[Level], Field(min_length=2, max_length=MAX_LEVELS), AfterValidator(distinct)
]


class Model(Request):
    """A family, a formula and the levels of each factor, the reference first."""

    family: Family
    formula: str
    levels: dict[Name, LevelList] = Field(default_factory=dict, max_length=MAX_COLUMNS)
    loss: Loss | None = None
    delta: Annotated[Number, Field(gt=0)] | None = None
    tau: Probability | None = None
    kernel: Kernel | None = None

    @property
    def traits(self) -> Traits:
        return FAMILIES[self.family]

    @property
    def in_words(self) -> str:
        """Such as `logistic regression`."""
        delta = f", δ = {self.delta:g}" if self.delta else ""
        return self.traits.words.format_map(dict(self) | {"delta": delta})

    @property
    def parsed(self) -> Formula:
        return _parsed(self.formula)

    @property
    def columns(self) -> list[str]:
        """The columns that the model uses, the outcome's first."""
        return self.parsed.columns

    @property
    def design_terms(self) -> tuple[Term, ...]:
        """The columns of the design matrix; for a U-statistic, the kernel's arguments."""
        terms = expand(self.parsed, self.levels)
        return tuple(term for term in terms if term.parts or not self.kernel)

    @property
    def terms(self) -> list[str]:
        """The name of each element of θ. A U-statistic has one, such as `gini(x)`."""
        names = [term.name for term in self.design_terms]
        return [f"{self.kernel}({', '.join(names)})"] if self.kernel else names

    @model_validator(mode="before")
    @classmethod
    def _fill_defaults(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        defaults = traits_of(data.get("family")).options
        return data | {key: value for key, value in defaults.items() if data.get(key) is None}

    @model_validator(mode="after")
    def _check(self) -> Self:
        for option in _OPTIONS:
            if getattr(self, option) is not None and option not in self.traits.options:
                takers = [f"`{name}`" for name, each in FAMILIES.items() if option in each.options]
                owners = f"{', '.join(takers)} {'family' if len(takers) == 1 else 'families'}"
                raise InvalidInput(f"`{option}` belongs to the {owners} only.", option)
        if len(self.columns) > MAX_COLUMNS:
            raise FormulaError(f"A model may use at most {MAX_COLUMNS} columns.", "formula")
        self._check_levels()
        if "kernel" in self.traits.options:
            self._check_u_statistic()
        else:
            self._check_regression()
        return self

    def _check_levels(self) -> None:
        numbers = {name.casefold(): name for name in self.columns if name not in self.levels}
        for name in self.levels:
            # Spare levels are harmless, but a slip would silently turn a factor into a number.
            close = get_close_matches(name.casefold(), numbers, n=1, cutoff=0.85)
            if close and name not in self.columns:
                meant = numbers[close[0]]
                raise InvalidInput(f"`levels` has `{name}`, but the formula `{meant}`.", "levels")
        for variable in self.parsed.variables:
            as_number = not isinstance(variable, Column) or variable in self.parsed.offsets
            if as_number and variable.column in self.levels:
                raise FormulaError(
                    f"`{variable}` needs a number, but `{variable.column}` has levels.", "formula"
                )

    def _check_u_statistic(self) -> None:
        if self.kernel is None:
            raise InvalidInput("A `u-statistic` needs a `kernel`.", "kernel")
        formula, shape = self.parsed, "~ x + y" if self.kernel == "kendall" else "~ x"
        if (
            formula.outcome
            or formula.offsets
            or [len(effect) for effect in formula.effects] != [1] * (shape.count("+") + 1)
            or any(level_names(variable, self.levels) for variable in formula.variables)
        ):
            raise FormulaError(f"`{self.kernel}` takes `{shape}`, with numbers.", "formula")

    def _check_regression(self) -> None:
        outcome, names = self.parsed.outcome, self.terms
        if outcome is None:
            raise FormulaError("The formula needs an outcome before `~`.", "formula")
        levels = level_names(outcome, self.levels)
        if isinstance(outcome, Cut) or (levels and len(levels) != 2):
            raise FormulaError(f"The outcome `{outcome}` needs numbers or two levels.", "formula")
        if any(outcome in effect for effect in self.parsed.effects):
            raise FormulaError(f"`{outcome}` stands on both sides of `~`.", "formula")
        if not names:
            raise FormulaError("The formula has no term.", "formula")
        for name in names:
            if names.count(name) > 1:
                raise FormulaError(f"Two terms would both be named `{name}`.", "formula")
