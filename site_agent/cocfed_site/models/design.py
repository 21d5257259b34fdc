"""Turn a site's rows into the arrays that a model is fitted to."""

from dataclasses import dataclass

import numpy as np

from cocfed_shared.algebra.arrays import Floats, Ints
from cocfed_shared.documents.model import Model
from cocfed_shared.documents.refusals import Refusal
from cocfed_shared.formula.terms import level_names
from cocfed_shared.formula.variables import Column, Cut, Indicator, Transform, Variable
from cocfed_site.tables.table import Table

_COMPARISONS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}


@dataclass(frozen=True)
class Design:
    """The design matrix X (n × p), the outcome y (n) and the sum of any offsets (n).

    Column j is the model's design term j. A U-statistic has no outcome: its X holds the
    kernel's arguments. A Table 1 has none either, and its X is NaN where a value is missing
    or withheld.

    In a survival model y is 1 for an event, and a row is at risk after `start` until `stop`.
    `weights` are positive. `cluster` numbers each row's patient, from 0 with no gap.
    """

    X: Floats
    y: Floats | None = None
    offset: Floats | None = None
    start: Floats | None = None
    stop: Floats | None = None
    weights: Floats | None = None
    cluster: Ints | None = None

    @property
    def n(self) -> int:
        return len(self.X)

    @property
    def shift(self) -> Floats | float:
        """The offset, or 0."""
        return 0.0 if self.offset is None else self.offset

    @property
    def patients(self) -> int:
        """The n of the summary."""
        return self.n if self.cluster is None else int(self.cluster.max()) + 1


def build_design(table: Table, model: Model, *, anchored: bool = False) -> Design:
    """Evaluate the model's terms. Nothing is learned from the rows, so sites agree on them."""
    formula, terms = model.parsed, model.design_terms
    require_rows(table.n, len(terms))
    if not anchored:
        _require_levels(table, model)
    X = np.ones((table.n, len(terms)), order="F")
    for column, term in zip(X.T, terms, strict=True):
        for part in term.parts:
            values = variable_values(part.variable, table)
            with np.errstate(over="ignore", invalid="ignore"):
                column *= values if part.level is None else values == part.level
        _require_finite(column, term.name)
    y = offset = None
    if formula.outcome:
        y = np.array(variable_values(formula.outcome, table), dtype=np.float64)
    if formula.offsets:
        offset = np.sum([_numbers(variable, table) for variable in formula.offsets], axis=0)
    return Design(X, y, offset)


def variable_values(variable: Variable, table: Table) -> Floats | Ints:
    """A variable in each row: a number, or the index of a factor's level or a `cut`'s bin."""
    if isinstance(variable, Cut):
        return np.searchsorted(variable.edges, _numbers(variable.inner, table), side="right")
    if isinstance(variable, Indicator):
        holds = _COMPARISONS[variable.operator](_numbers(variable.inner, table), variable.value)
        return np.asarray(holds, dtype=np.float64)
    if variable.column in table.factors:
        return table.factors[variable.column]
    return _numbers(variable, table)


def require_rows(n: int, p: int) -> None:
    """Refuse rows that would leave nothing over to estimate a variance from."""
    needed = max(p + 1, 3)
    if n < needed:
        detail = f"The model needs at least {needed} complete rows, and the data have {n}."
        raise Refusal("too_few_rows", detail=detail)


def _numbers(variable: Column | Transform, table: Table) -> Floats:
    if isinstance(variable, Column):
        return table.numbers[variable.column]
    inner = _numbers(variable.inner, table)
    with np.errstate(all="ignore"):
        match variable.function:
            case "log":
                values = np.log(inner)
            case "sqrt":
                values = np.sqrt(inner)
            case "pow":
                values = inner ** variable.arguments[0]
            case "scale":
                centre, unit = variable.arguments
                values = (inner - centre) / unit
    _require_finite(values, str(variable), variable.column)
    return values


def _require_finite(values: Floats, written: str, column: str | None = None) -> None:
    bad = len(values) - np.count_nonzero(np.isfinite(values))
    if bad:
        raise Refusal(
            "invalid_value",
            column or written,
            f"`{written}` is undefined or infinite in {bad} of {len(values)} rows. "
            "Correct those values, mark them as missing, or change the formula.",
        )


def _require_levels(table: Table, model: Model) -> None:
    """A level with no row has no coefficient, and dropping it would change the other terms."""
    for variable in model.parsed.variables:
        names = level_names(variable, model.levels)
        if names is None or variable == model.parsed.outcome:
            continue
        indices = np.asarray(variable_values(variable, table), dtype=np.intp)
        counts = np.bincount(indices, minlength=len(names))
        if not counts.all():
            raise Refusal(
                "absent_level",
                variable.column,
                f"No complete row has `{names[counts.argmin()]}`. Check how `{variable.column}` "
                "is coded, or ask for a study that joins this level to another.",
            )
