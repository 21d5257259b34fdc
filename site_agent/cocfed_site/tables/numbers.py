"""Read a column as numbers, never guessing what `1,234` means."""

import re
from contextlib import suppress

import numpy as np

from cocfed_shared.algebra.arrays import Floats
from cocfed_shared.documents.refusals import Refusal
from cocfed_site.tables.cleaning import Column
from cocfed_site.tables.spelling import TRUTHS, Mark, Numeral, fold, is_number, numeral

FEW_VALUES = 12
"""A column with no more different numbers than this may well be a coded factor."""

_AMOUNT = re.compile(r"[-+(<>$€£¥ ]*\d[\d.,]*\D{0,8}")
_TEXT_REMEDY = (
    "If that text marks a missing value, list it under `missing`; if it stands for a number, "
    "map it under `recode`; if the row is no record, list it under `skip_rows`. If the column "
    "is a factor, declare its `levels`."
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
    for position, value in column.present().items():
        if not isinstance(value, str):
            numbers[position] = value
        elif readings := numeral(value):
            numerals[position] = readings
        else:
            words[position] = fold(value)
    mark = decimal or _decimal_mark(column, numerals, suggested)
    if misfits := [position for position, found in numerals.items() if found.under(mark) is None]:
        remedy = f'`decimal` is "{mark}". Change that setting, or map these under `recode`.'
        raise column.refusal("invalid_value", "another decimal mark", misfits, remedy)
    codes = column.missing | column.own_missing
    for position, readings in numerals.items():
        # Only now is it known whether `9,999` is the missing code 9999.
        if readings.point == readings.comma or readings.under(mark) not in codes:
            numbers[position] = readings.under(mark)
    _read_truths(column, words, numbers)
    if len(infinite := np.flatnonzero(np.isinf(numbers))):
        remedy = "Correct it, or list it under `missing`."
        raise column.refusal("invalid_value", "an infinite number", infinite, remedy)
    return numbers[column.codes]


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
    """Whether the column was meant as numbers, even if it cannot yet be read as such.

    One number is enough, so that `> 89` does not turn ages into a factor. So are more amounts
    with a unit than there would be doses of a drug.
    """
    values = column.present().values()
    if any(map(is_number, values)):
        return True
    return sum(bool(_AMOUNT.fullmatch(fold(str(value)))) for value in values) > FEW_VALUES
