"""Refuse a model whose terms would describe a handful of patients.

V̂ holds the mean product of every two terms. A term that only a few rows have therefore gives
away those rows' other values, whether it is a column of the data or was made by the formula.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from cocfed_shared.algebra.arrays import SINGULAR, Floats, Ints, unit_diagonal
from cocfed_shared.documents.model import Model
from cocfed_shared.documents.refusals import Refusal
from cocfed_shared.formula.terms import level_names
from cocfed_shared.formula.variables import Column, Cut, Indicator, Variable
from cocfed_site.models.design import Design, variable_values
from cocfed_site.policy.rules import Policy
from cocfed_site.tables.table import Table

_CHUNK_ROWS = 8_192


@dataclass(frozen=True)
class _Category:
    """A variable that sorts the rows into `size` cells."""

    variable: Variable
    cells: Ints
    size: int


def check_categories(table: Table, model: Model, policy: Policy) -> None:
    """Count the rows in each factor, bin, comparison and two-valued column, and in crossings."""
    categories = list(_categories(table, model))
    for category in categories:
        counts = np.bincount(category.cells, minlength=category.size)
        # Were an empty cell refused under another code, `(id == 1234)` would tell the
        # coordinator whether that patient is here.
        if not isinstance(category.variable, Indicator | Cut):
            counts = counts[counts > 0]
        _require(counts, [category], policy.min_cell, "min_cell")
    for group in _crossings(categories, model):
        _require(_occupied_cells(group), group, policy.min_cell, "min_cell")
    if policy.min_joint_cell:
        for a, b in combinations(categories, 2):
            if a.variable.column != b.variable.column:
                counts = np.bincount(a.cells * b.size + b.cells, minlength=a.size * b.size)
                _require(counts, [a, b], policy.min_joint_cell, "min_joint_cell")


def check_design(design: Design, model: Model, policy: Policy) -> None:
    """Look for the same in numbers: a term that few rows vary, or one row set apart from all."""
    formula = model.parsed
    terms = [(term.name, x) for term, x in zip(model.design_terms, design.X.T, strict=True)]
    offsets = [] if design.offset is None else [("offset(...)", design.offset)]
    outcomes = [] if design.y is None else [(str(formula.outcome), design.y)]
    for name, values in terms + offsets + outcomes:
        rows = _exceptional_rows(values, policy.min_cell)
        if 0 < rows < policy.min_cell:
            detail = (
                f"`{name}` is the same in all but {rows} rows; `min_cell` is {policy.min_cell}."
            )
            raise Refusal("small_cell", name, detail)
    # Far-out outcomes are what robust and rank methods are for, unless the formula made them so.
    uses = [variable.column for variable in formula.variables]
    measured = [formula.outcome] if formula.outcome else formula.variables
    if all(isinstance(v, Column) and uses.count(v.column) == 1 for v in measured):
        guarded = terms + offsets if formula.outcome else []
    else:
        guarded = terms + offsets + outcomes
    if guarded and policy.max_leverage < 1:
        leverage = largest_leverage([values for _, values in guarded])
        if leverage > policy.max_leverage:
            raise Refusal(
                "small_cell",
                detail=f"The model sets one row apart from all the others: its leverage is "
                f"{leverage:.3f}, and `max_leverage` is {policy.max_leverage}. Look for a wild "
                "value in the data, or for terms that differ in one patient only.",
            )


def largest_leverage(columns: Sequence[Floats]) -> float:
    """The largest share of any combination of the columns' sum of squares that one row holds.

    That is the largest diagonal element of the hat matrix. Collinear columns are allowed.
    """
    largest = np.array([np.abs(column).max() or 1.0 for column in columns])

    def chunks() -> Iterator[Floats]:
        for start in range(0, len(columns[0]), _CHUNK_ROWS):
            yield np.array([column[start : start + _CHUNK_ROWS] for column in columns]).T / largest

    gram = np.zeros((len(columns), len(columns)))
    for chunk in chunks():
        gram += chunk.T @ chunk
    scaled, scale = unit_diagonal(gram)
    values, vectors = np.linalg.eigh(scaled)
    # Keep every direction that a fit could accept as more than rounding.
    kept = values > SINGULAR / 10
    whiten = vectors[:, kept] / np.sqrt(values[kept]) / scale[:, None]
    return max(float(np.square(chunk @ whiten).sum(axis=1).max()) for chunk in chunks())


def _categories(table: Table, model: Model) -> Iterator[_Category]:
    for variable in model.parsed.variables:
        values, names = variable_values(variable, table), level_names(variable, model.levels)
        if names or isinstance(variable, Indicator):
            yield _Category(variable, np.asarray(values, np.intp), len(names) if names else 2)
            continue
        low, high = values == values.min(), values == values.max()
        if (low != high).all():
            yield _Category(variable, high.astype(np.intp), 2)


def _crossings(categories: list[_Category], model: Model) -> list[list[_Category]]:
    """The categories of each interaction, and those made from one column.

    `(age >= 90) + (age >= 91)` has no interaction, yet its terms differ in the 90-year-olds.
    """
    groups = [[c for c in categories if c.variable in effect] for effect in model.parsed.effects]
    groups += [[c for c in categories if c.variable.column == name] for name in model.columns]
    return [group for group in groups if len(group) > 1]


def _occupied_cells(group: list[_Category]) -> Ints:
    cells = group[0].cells
    for category in group[1:]:
        # Numbering the occupied cells afresh keeps the numbers below n however many cross.
        _, cells = np.unique(cells * category.size + category.cells, return_inverse=True)
    return np.bincount(cells)


def _exceptional_rows(values: Floats, few: int) -> int:
    """How many rows differ from the commonest value; exact whenever that is under `few`."""
    first = np.sort(values[: 2 * few + 1])
    return int(np.count_nonzero(values != first[len(first) // 2]))


def _require(counts: Ints, group: list[_Category], minimum: int, setting: str) -> None:
    if counts.min() < minimum:
        names = " by ".join(f"`{category.variable}`" for category in group)
        detail = f"A category of {names} has {counts.min()} rows; `{setting}` is {minimum}."
        raise Refusal("small_cell", group[0].variable.column, detail)
