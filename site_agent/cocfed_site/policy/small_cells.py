"""Refuse a model whose terms would describe a handful of patients.

V̂ holds the mean product of every two terms. A term that only a few rows have therefore gives
away those rows' other values, whether it is a column of the data or was made by the formula.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from cocfed_shared.algebra.arrays import Bools, Floats, Ints
from cocfed_shared.documents.model import Model
from cocfed_shared.documents.refusals import Refusal
from cocfed_shared.formula.terms import level_names
from cocfed_shared.formula.variables import Column, Cut, Indicator, Spline, Variable
from cocfed_site.models.anchored import Weighted
from cocfed_site.models.design import Design
from cocfed_site.models.variables import variable_values
from cocfed_site.policy.anchors import concentration
from cocfed_site.policy.counting import Census, largest_leverage
from cocfed_site.policy.rules import Policy
from cocfed_site.tables.table import Table


@dataclass(frozen=True)
class Category:
    """A variable that sorts the rows into `size` cells."""

    variable: Variable
    cells: Ints
    size: int

    def among(self, rows: Bools) -> "Category":
        return replace(self, cells=self.cells[rows])


def categories_of(table: Table, model: Model, skipped: Collection[str]) -> list[Category]:
    """Each factor, `cut`, comparison and two-valued number. A survival time only orders rows."""
    formula, found = model.parsed, []
    for variable in formula.variables:
        if variable.column in skipped or (
            variable in formula.times and variable not in formula.predictors
        ):
            continue
        values = variable_values(variable, table, model)
        if category := as_category(variable, values, model):
            found.append(category)
    return found


def as_category(variable: Variable, values: Floats | Ints, model: Model) -> Category | None:
    names = level_names(variable, model.levels)
    if names or isinstance(variable, Indicator):
        return Category(variable, np.asarray(values, np.intp), len(names) if names else 2)
    low, high = values == values.min(), values == values.max()
    return Category(variable, high.astype(np.intp), 2) if (low != high).all() else None


def small_categories(
    categories: list[Category], model: Model, census: Census, policy: Policy
) -> Iterator[Refusal]:
    """Count the patients in each category, and in crossings of those that pass."""
    passed = []
    for category in categories:
        counts = census.in_cells(category.cells, category.size)
        # Were an empty cell refused under another code, `(id == 1234)` would tell the
        # coordinator whether that patient is here.
        if not isinstance(category.variable, Indicator | Cut):
            counts = counts[counts > 0]
        if counts.min() < policy.min_cell:
            yield _too_few(counts, [category], policy, "min_cell")
        else:
            passed.append(category)
    for group in _crossings(passed, model):
        counts = census.in_cells(occupied_cells(group))
        if counts.min() < policy.min_cell:
            yield from (_too_few(counts, group, policy, "min_cell", each) for each in group)
    for a, b in combinations(passed, 2) if policy.min_joint_cell else ():
        if a.variable.column != b.variable.column:
            counts = census.in_cells(a.cells * b.size + b.cells, a.size * b.size)
            if counts.min() < (policy.min_joint_cell or 0):
                yield from (_too_few(counts, [a, b], policy, "min_joint_cell", c) for c in (a, b))


def thin_splines(
    table: Table, model: Model, skipped: Collection[str], census: Census, policy: Policy
) -> Iterator[Refusal]:
    """Some combination of a spline's terms is 0 outside any five knots in a row, or an outer three.

    As with a `cut`, no patient there is refused like a few.
    """
    for spline in model.parsed.predictors:
        if isinstance(spline, Spline) and spline.column not in skipped:
            x = variable_values(spline, table, model)
            edges = [-np.inf, -np.inf, *spline.knots, np.inf, np.inf]
            for low, high in zip(edges[:-4], edges[4:], strict=True):
                if (count := census.count((x > low) & (x < high))) < policy.min_cell:
                    yield Refusal(
                        "small_cell",
                        spline.column,
                        f"`{spline}` rests on {count:.3g} patients between {low:g} and {high:g}; "
                        f"`min_cell` is {policy.min_cell}. Ask for other knots.",
                    )


def few_events(
    categories: list[Category], events: Bools, model: Model, census: Census, policy: Policy
) -> Iterator[Refusal]:
    """A survival model learns from events, so a category needs `min_cell` of those, or none."""
    categories, census = [each.among(events) for each in categories], census.among(events)
    for group in [[each] for each in categories] + _crossings(categories, model):
        counts = census.in_cells(occupied_cells(group))
        if counts.min() < policy.min_cell:
            for each in group:
                yield _too_few(counts, group, policy, "min_cell", each, "patients with an event")


def nearly_constant(
    design: Design, model: Model, census: Census, policy: Policy
) -> Iterator[Refusal]:
    """Look for the same in numbers: a term, offset or outcome that few patients vary."""
    named = list(zip(design.terms(model), design.X.T, strict=True))
    named += [] if design.offset is None else [(str(model.parsed.offsets[0]), design.offset)]
    named += [] if design.y is None else [(str(model.parsed.outcome), design.y)]
    for name, values in named:
        if 0 < (count := census.exceptions(values, policy.min_cell)) < policy.min_cell:
            detail = f"`{name}` is the same in all but {count:.3g} patients; "
            yield Refusal("small_cell", name, f"{detail}`min_cell` is {policy.min_cell}.")


def set_apart(design: Design, model: Model, policy: Policy) -> Iterator[Refusal]:
    """Look for one patient whom the terms, or the weights, set apart from all the others."""
    formula = model.parsed
    guarded = [*design.X.T, *([] if design.offset is None else [design.offset])]
    # Far-out outcomes are what robust and rank methods are for, unless the formula made them so.
    uses = [variable.column for variable in formula.variables]
    measured = [formula.outcome] if formula.outcome else formula.variables
    if not all(isinstance(v, Column) and uses.count(v.column) == 1 for v in measured):
        guarded += [] if design.y is None else [design.y]
    elif not formula.outcome:
        return
    if not guarded:
        return
    if policy.max_leverage < 1:
        leverage = largest_leverage(guarded, design.cluster)
        if leverage > policy.max_leverage:
            yield Refusal(
                "small_cell",
                detail=f"The model sets one patient apart from all the others: their leverage is "
                f"{leverage:.3f}, and `max_leverage` is {policy.max_leverage}. Look for a wild "
                "value in the data, or for terms that differ in one patient only.",
            )
            return
    if design.weights is not None or design.cluster is not None:
        weights = (
            np.ones(design.n) if design.weights is None else design.weights / design.weights.max()
        )
        rows = np.transpose(guarded)
        parts = [Weighted(rows, each, design.cluster) for each in (weights, weights**2)]
        if problem := concentration(parts, policy):
            subject = model.weights or model.cluster
            yield Refusal("small_cell", subject, f"Under `{subject}`, {problem}.")


def _crossings(categories: list[Category], model: Model) -> list[list[Category]]:
    """The categories of each interaction, and those made from one column.

    `(age >= 90) + (age >= 91)` has no interaction, yet its terms differ in the 90-year-olds.
    """
    groups = [[c for c in categories if c.variable in effect] for effect in model.parsed.effects]
    groups += [[c for c in categories if c.variable.column == name] for name in model.columns]
    return [group for group in groups if len(group) > 1]


def occupied_cells(group: list[Category]) -> Ints:
    """Each row's cell in the crossing of `group`, numbered from 0 with no gap."""
    cells = np.zeros_like(group[0].cells)
    for category in group:
        # Numbering the occupied cells afresh keeps the numbers below n however many cross.
        _, cells = np.unique(cells * category.size + category.cells, return_inverse=True)
    return cells


def _too_few(
    counts: Floats,
    group: list[Category],
    policy: Policy,
    setting: str,
    named: Category | None = None,
    unit: str = "patients",
) -> Refusal:
    names = " by ".join(f"`{category.variable}`" for category in group)
    detail = f"A category of {names} has {counts.min():.3g} {unit}; "
    column = (named or group[0]).variable.column
    return Refusal("small_cell", column, f"{detail}`{setting}` is {getattr(policy, setting)}.")
