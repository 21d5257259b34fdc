"""Read a column as numbers, never guessing what `1,234` means."""

import re
from contextlib import suppress

import numpy as np

from shared.arrays import Floats
from shared.refusals import Refusal
from site_agent.tables.cleaning import Column
from site_agent.tables.spelling import TRUTHS, Mark, Numeral, fold, identity, numeral

# Whole numbers, and decimals that no thousands mark could explain: nearly every cell of a file.
_PLAIN = re.compile(r"-?(?:\d+|(?![1-9]\d{0,2}\.\d{3}$)\d*\.\d+(?:[eE][+-]?\d+)?)", re.ASCII)

_TEXT_REMEDY = (
    "If that text marks a missing value, list it under `missing`; if it stands for a number, "
    "map it under `recode`; if the column is a factor, declare its `levels`."
)
_MARK_REMEDY = (
    'Set `decimal` to the decimal mark, "." or ",". The other is then read as marking thousands.'
)


def to_numbers(column: Column, decimal: Mark | None, suggested: Mark | None) -> Floats:
    """One float a row, NaN where missing. `decimal` is the setting, `suggested` the file's hint."""
    if column.fully_labelled:
        # Codes 1 and 2 labelled yes and no, or Stata's `encode` of numbers: the labels are meant.
        with suppress(Refusal):
            return to_numbers(column.by_label(), decimal, suggested)
    numbers = np.full(len(column.values), np.nan)
    numerals: dict[int, Numeral] = {}
    words: dict[int, str] = {}
    pointed = None
    for position, value in enumerate(column.values):
        if value is None or (position in column.labels and _label_is_missing(column, position)):
            continue
        if not isinstance(value, str):
            numbers[position] = value
        elif decimal != "," and _PLAIN.fullmatch(value):
            numbers[position] = float(value)
            if pointed is None and "." in value and not column.is_missing(value):
                pointed = position
        elif not column.is_missing(value):
            if readings := numeral(value):
                numerals[position] = readings
            else:
                words[position] = fold(value)
    if pointed is not None:
        numerals[pointed] = Numeral(numbers[pointed], None)
    mark = decimal or _decimal_mark(column, numerals, suggested)
    if misfits := [position for position, found in numerals.items() if found.under(mark) is None]:
        remedy = f'`decimal` is "{mark}". Change that setting, or map these under `recode`.'
        raise column.refusal("invalid_value", "another decimal mark", misfits, remedy)
    numbers[list(numerals)] = [readings.under(mark) for readings in numerals.values()]
    numbers[np.isin(numbers, [code for code in column.missing if isinstance(code, float)])] = np.nan
    _read_truths(column, words, numbers)
    if np.isinf(numbers).any():
        remedy = "Correct it, or list it under `missing`."
        infinite = np.flatnonzero(np.isinf(numbers))
        if "inf" not in column.missing:
            raise column.refusal("invalid_value", "an infinite number", infinite, remedy)
        numbers[infinite] = np.nan
    return numbers[column.codes]


def _label_is_missing(column: Column, position: int) -> bool:
    return column.is_missing(column.labels[position])


def _decimal_mark(column: Column, numerals: dict[int, Numeral], suggested: Mark | None) -> Mark:
    """The mark that the column's own values prove or, failing that, the file's.

    Such evidence may show that the mark in `1,234` is a decimal one. That it marks thousands is
    only believed where another value, such as `1,234.5`, shows the column to be written so.
    """
    proofs: dict[Mark, list[int]] = {".": [], ",": []}
    for position, readings in numerals.items():
        if readings.proves:
            proofs[readings.proves].append(position)
    if proofs["."] and proofs[","]:
        holds = f"a decimal point, as {column.place(proofs['.'][:1])}, and a decimal comma"
        remedy = "Export it again with one mark, or map the odd values under `recode`."
        raise column.refusal("invalid_value", holds, proofs[","], remedy)
    mark = "." if proofs["."] else "," if proofs[","] else suggested
    thousands = "," if mark == "." else "."
    if mark and any(thousands in str(column.values[position]) for position in proofs[mark]):
        return mark
    doubtful = [
        position
        for position, readings in numerals.items()
        if not readings.proves
        and readings.point != readings.comma
        and (mark is None or thousands in str(column.values[position]))
    ]
    if doubtful:
        holds = "a number that can be read in two ways"
        raise column.refusal("invalid_value", holds, doubtful, _MARK_REMEDY)
    return mark or "."


def _read_truths(column: Column, words: dict[int, str], numbers: Floats) -> None:
    """Fill in yes and no, if the column is otherwise 0 and 1. Any other text is refused."""
    if not words:
        return
    binary = np.all(np.isnan(numbers) | (numbers == 0) | (numbers == 1))
    if strange := [i for i, word in words.items() if not binary or word not in TRUTHS]:
        raise column.refusal("invalid_value", "text", strange, _TEXT_REMEDY)
    numbers[list(words)] = [TRUTHS[word] for word in words.values()]


def holds_numbers(column: Column) -> bool:
    """Whether any value is a number. One is enough: `> 89` must not turn ages into a factor."""
    return any(isinstance(identity(value), float) for value in column.present().values())
