"""Turn a site's rows into the arrays that a model is fitted to."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from cocfed_shared.algebra.arrays import Floats, Ints
from cocfed_shared.documents.model import Model
from cocfed_shared.documents.refusals import Refusal, refuse
from cocfed_shared.formula.terms import Part
from cocfed_shared.formula.values import spline_basis
from cocfed_shared.formula.variables import Spline
from cocfed_site.models.variables import (
    absent_levels,
    invalid_values,
    not_finite,
    numbers,
    observed,
    patients_of,
    variable_values,
    weighted_rows,
)
from cocfed_site.tables.table import Table


@dataclass(frozen=True)
class Design:
    """The design matrix X (n × p), the outcome y (n) and the sum of any offsets (n).

    Column j is the model's design term j. A U-statistic has no outcome: its X holds the
    kernel's arguments. A Table 1 has none either, and its X is NaN where a value is missing
    or withheld.

    In a survival model y is 1 for an event, and a row is at risk after `start` until `stop`.
    `weights` are positive. `cluster` numbers each row's patient, from 0 with no gap.

    `left_out` names the terms that X lacks. They have a fault, and the search for others goes on.
    """

    X: Floats
    y: Floats | None = None
    offset: Floats | None = None
    start: Floats | None = None
    stop: Floats | None = None
    weights: Floats | None = None
    cluster: Ints | None = None
    left_out: frozenset[str] = frozenset()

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

    @property
    def relative_weights(self) -> Floats | None:
        """The weights at a mean of 1, so that no solver sees their unit."""
        return None if self.weights is None else self.weights / self.weights.mean()

    def terms(self, model: Model) -> list[str]:
        """The name of each column of X."""
        return [term.name for term in model.design_terms if term.name not in self.left_out]

    def without(self, names: Collection[str | None], model: Model) -> "Design":
        terms = self.terms(model)
        kept = [j for j, name in enumerate(terms) if name not in names]
        left_out = self.left_out | {name for name in terms if name in names}
        return replace(self, X=self.X[:, kept], left_out=left_out)


def build_design(table: Table, model: Model, *, anchored: bool = False) -> Design:
    """Evaluate the model's terms. Nothing is learned from the rows, so sites agree on them."""
    table = weighted_rows(table, model)
    require_rows(table.n, model)
    faults = list(invalid_values(table, model))
    if not anchored and not model.traits.descriptive:
        faults += absent_levels(table, model, [str(fault.subject) for fault in faults])
    refuse(faults)
    return evaluate(table, model)


def evaluate(table: Table, model: Model, without: Collection[str] = ()) -> Design:
    """The design of rows whose variables are all defined, less the terms of some columns."""
    formula = model.parsed
    left_out = frozenset(
        term.name
        for term in model.design_terms
        if any(part.variable.column in without for part in term.parts)
    )
    terms = [term for term in model.design_terms if term.name not in left_out]
    X, overflows = np.ones((table.n, len(terms)), order="F"), []
    for column, term in zip(X.T, terms, strict=True):
        for part in term.parts:
            with np.errstate(over="ignore", invalid="ignore"):
                column *= _part_values(part, table, model)
        if model.traits.descriptive:
            column[~observed(term.parts[0].variable.column, table)] = np.nan
        elif not np.isfinite(column).all():
            overflows.append(not_finite(term.name, term.name, ~np.isfinite(column)))
    refuse(overflows)
    y = offset = None
    if formula.outcome:
        y = np.array(variable_values(formula.outcome, table, model), dtype=np.float64)
    if formula.offsets:
        offset = np.sum([numbers(variable, table) for variable in formula.offsets], axis=0)
    *_, start, stop = None, None, *(numbers(time, table) for time in formula.times)
    weights = table.numbers[model.weights] if model.weights else None
    return Design(X, y, offset, start, stop, weights, patients_of(table, model), left_out)


def _part_values(part: Part, table: Table, model: Model) -> Floats | Ints:
    if isinstance(part.variable, Spline):
        return np.asarray(
            spline_basis(part.variable, table.numbers[part.variable.column])[part.level]
        )
    values = variable_values(part.variable, table, model)
    return values if part.level is None else np.asarray(values == part.level)


def require_rows(n: int, model: Model) -> None:
    """Refuse rows or patients that would leave nothing over to estimate a variance from."""
    needed = 3 if model.traits.descriptive else max(len(model.design_terms) + 1, 3)
    if n < needed:
        unit = "patients" if model.cluster else "complete rows"
        detail = f"The model needs at least {needed} {unit}, and the data have {n}."
        raise Refusal("too_few_rows", detail=detail)


def by_patient(values: Floats, cluster: Ints | None) -> Floats:
    """Sum n numbers, or n × p, within each patient."""
    if cluster is None:
        return values
    if values.ndim == 1:
        return np.asarray(np.bincount(cluster, values), dtype=np.float64)
    return np.array([by_patient(column, cluster) for column in values.T]).T
