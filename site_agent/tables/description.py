"""What a data set holds, for the site's own eyes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from shared.limits import MAX_LEVELS
from shared.refusals import Refusal
from site_agent.tables.cleaning import Column, clean
from site_agent.tables.factors import found_levels, looks_like_factor
from site_agent.tables.formats import load
from site_agent.tables.numbers import to_numbers
from site_agent.tables.source import Source
from site_agent.tables.spelling import Mark, written

_FEW_NUMBERS = 12
"""A number column with no more values than this may well be a coded factor."""


@dataclass(frozen=True)
class ColumnDescription:
    """`levels` counts the rows of each value, where there are few.

    `text` is a column of words that is no factor, such as names. `problem` is the message that
    a study would meet if it used the column as a number.
    """

    name: str
    kind: Literal["number", "factor", "text", "empty"]
    missing: int
    levels: dict[str, int] = field(default_factory=dict)
    range: tuple[float, float] | None = None
    problem: str | None = None


@dataclass(frozen=True)
class Description:
    rows: int
    columns: list[ColumnDescription]
    notes: tuple[str, ...]


def describe(source: Source, columns: Sequence[str] | None = None) -> Description:
    """Describe `columns`, by default all, as a study would see them after the site's settings."""
    extract = load(source, columns)
    described = [
        _describe(clean(extract, name, source), source.decimal, extract.decimal)
        for name in extract.columns
    ]
    return Description(len(extract.rows), described, extract.notes)


def _describe(column: Column, decimal: Mark | None, suggested: Mark | None) -> ColumnDescription:
    present = int(column.counts()[list(column.present())].sum())
    name, missing = column.name, len(column.codes) - present
    if not present:
        return ColumnDescription(name, "empty", missing)
    if looks_like_factor(column):
        levels = {level: rows.total() for level, rows in found_levels(column).items()}
        if len(levels) > min(MAX_LEVELS, max(_FEW_NUMBERS, present // 2)):
            return ColumnDescription(name, "text", missing)
        return ColumnDescription(name, "factor", missing, levels)
    try:
        numbers = to_numbers(column, decimal, suggested)
    except Refusal as refusal:
        return ColumnDescription(name, "text", missing, problem=str(refusal))
    values, counts = np.unique(numbers[~np.isnan(numbers)], return_counts=True)
    if not len(values):
        return ColumnDescription(name, "empty", len(numbers))
    few = len(values) <= _FEW_NUMBERS
    levels = dict(zip(map(written, values.tolist()), counts.tolist(), strict=True)) if few else {}
    span = (float(values[0]), float(values[-1]))
    return ColumnDescription(name, "number", int(np.isnan(numbers).sum()), levels, span)
