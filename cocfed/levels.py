"""Infer the levels that a model leaves undeclared. Only the local tools may do this.

In a real study nothing is learned from a site's data, or a term would mean different things
at different sites.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date, time, timedelta

import numpy as np

from cocfed_shared.documents.model import Model
from cocfed_shared.documents.refusals import Refusal
from cocfed_shared.errors import InvalidInput
from cocfed_shared.formula.variables import Column as PlainColumn
from cocfed_shared.limits import MAX_LEVELS
from cocfed_site.tables.cleaning import clean, text_of
from cocfed_site.tables.extract import Cells, Extract
from cocfed_site.tables.factors import MISSING, found_levels, looks_like_factor
from cocfed_site.tables.plain import plain_numbers
from cocfed_site.tables.reading import Rows, convert
from cocfed_site.tables.source import Conventions
from cocfed_site.tables.spelling import is_number, quoted


def read_inferring(
    extract: Extract, model: Model, conventions: Conventions, factors: Collection[str] = ()
) -> tuple[Model, Rows]:
    """The model with all its levels declared, and its columns read accordingly.

    A column of words is a factor, as are `factors`. Its levels are those of the complete
    cases, in sorted order. A categorical column keeps its own order.
    """
    found: dict[str, list[str]] = {}
    notes: list[str] = []
    for name in _open_columns(model, factors):
        if name in extract.categories:
            found[name] = list(dict.fromkeys(filter(None, map(text_of, extract.categories[name]))))
            continue
        if name not in factors and plain_numbers(extract, name, conventions) is not None:
            continue
        if name not in factors:
            _refuse_times(name, extract.columns[name])
        column = clean(extract, name, conventions)
        if name in factors or looks_like_factor(column):
            spellings = found_levels(column)
            if len(spellings) > MAX_LEVELS:
                raise InvalidInput(
                    f"Column `{name}` has {len(spellings):,} different values, such as "
                    f"{quoted(next(iter(spellings)))}, and a factor may have {MAX_LEVELS} levels. "
                    "If it should be a number, write it as one."
                )
            found[name] = list(spellings)
            notes += merged_spellings(name, spellings)
    rows = convert(extract, model.columns, model.levels | found, conventions)
    rows = replace(rows, notes=(*rows.notes, *notes))
    if not rows.complete().any():
        raise Refusal("too_few_rows", None, " ".join(["No row is complete.", *rows.account()]))
    for name, levels in found.items():
        found[name], rows = _only_levels_in_use(name, levels, rows)
    return Model.parse(model.model_dump() | {"levels": model.levels | found}), rows


def merged_spellings(name: str, levels: Mapping[str, Counter[str]]) -> list[str]:
    """Say where letter case was ignored: `AA` and `Aa` may be two genotypes."""
    return [
        f"In column `{name}`, {' and '.join(map(quoted, spellings))} were read as one level. "
        "Declare the column's `levels` to keep them apart."
        for level, spellings in levels.items()
        if len(spellings) > 1 and not is_number(level)
    ]


def _refuse_times(name: str, cells: Cells) -> None:
    """As text, each date or duration would become a level of its own."""
    if cells.dtype == object and any(isinstance(cell, date | time | timedelta) for cell in cells):
        raise InvalidInput(
            f"Column `{name}` holds dates, times or durations. Turn it into a number, such as "
            "days, or declare its `levels`."
        )


def _open_columns(model: Model, factors: Collection[str]) -> list[str]:
    """The columns without levels that the formula would let be factors."""
    formula = model.parsed
    numbers = {v.column for v in formula.variables if not isinstance(v, PlainColumn)}
    numbers |= {offset.column for offset in formula.offsets}
    if model.kernel:
        numbers = set(model.columns)
    for name in factors:
        if name not in model.columns:
            raise InvalidInput(f"The factor `{name}` is not in the formula.", "factor")
        if name in numbers:
            raise InvalidInput(f"The formula needs `{name}` as a number, not a factor.", "factor")
    return [name for name in model.columns if name not in numbers and name not in model.levels]


def _only_levels_in_use(name: str, levels: Sequence[str], rows: Rows) -> tuple[list[str], Rows]:
    indices = rows.factors[name]
    used = np.unique(indices[rows.complete()])
    if len(used) < 2:
        detail = f"Column `{name}` is {quoted(levels[used[0]])} in every complete row."
        raise Refusal("absent_level", name, f"{detail} A factor needs two levels or more.")
    # A row with an unused level is incomplete, and so is dropped whichever index it gets.
    renumbered = np.searchsorted(used, indices).clip(max=len(used) - 1)
    factors = rows.factors | {name: np.where(indices == MISSING, MISSING, renumbered)}
    return [levels[index] for index in used], replace(rows, factors=factors)
