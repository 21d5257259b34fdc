"""Read a column as a factor, with declared levels or with those that it holds."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from cocfed_shared.algebra.arrays import Ints
from cocfed_site.tables.cleaning import Column
from cocfed_site.tables.numbers import holds_numbers
from cocfed_site.tables.spelling import TRUTH_WORDS, TRUTHS, Value, fold, identity, quoted, written

MISSING = -1
_UNDECLARED = -2


def to_factor(column: Column, levels: Sequence[str]) -> Ints:
    """Each row's index into `levels`, or `MISSING`.

    A labelled column is read wholly by its labels or wholly by its codes, whichever fits: a
    mixture could take the code 1 for the label `1` of another code.
    """
    find = _finder(levels)
    readings = [column.by_label(), column] if column.labels else [column]
    attempts = [(reading, _indices(reading, find)) for reading in readings]
    reading, indices = min(attempts, key=lambda attempt: np.sum(attempt[1] == _UNDECLARED))
    if len(undeclared := np.flatnonzero(indices == _UNDECLARED)):
        raise reading.refusal(
            "undeclared_level",
            "an undeclared level",
            undeclared,
            f"The levels are {', '.join(map(quoted, levels))}. Map it to one of them under "
            "`recode`, or list it under `missing`.",
        )
    return indices[column.codes]


def _indices(column: Column, find: Callable[[Value], int | None]) -> Ints:
    indices = np.full(len(column.values), MISSING, dtype=np.intp)
    present = column.present()
    for position, value in enumerate(column.values):
        index = None if value is None else find(value)
        if index is not None:
            indices[position] = index
        elif position in present:
            indices[position] = _UNDECLARED
    return indices


def _truth(value: Value) -> Value:
    code = identity(value)
    return TRUTHS.get(code, code) if isinstance(code, str) else code


def _finder(levels: Sequence[str]) -> Callable[[Value], int | None]:
    """Match ever more loosely, but never where two levels would match alike."""
    keys: list[Callable[[Value], Value]] = [written, identity]
    if len(levels) == 2 and set(map(_truth, levels)) == {0.0, 1.0}:
        keys.append(_truth)
    tables = []
    for key in keys:
        uses = Counter(map(key, levels))
        tables.append({key(level): i for i, level in enumerate(levels) if uses[key(level)] == 1})

    def find(value: Value) -> int | None:
        for key, table in zip(keys, tables, strict=True):
            if (index := table.get(key(value))) is not None:
                return index
        return None

    return find


def looks_like_factor(column: Column) -> bool:
    """Whether the column holds words only, other than the yes and no of a 0/1 column."""
    column = column.by_label() if column.fully_labelled else column
    if holds_numbers(column):
        return False
    return not all(fold(str(value)) in TRUTH_WORDS for value in column.present().values())


def found_levels(column: Column) -> dict[str, Counter[str]]:
    """The levels that a column holds, sorted, each with the rows of each of its spellings.

    A level takes the name of its commonest spelling. Numbers come first, in order of size.
    """
    column = column.by_label() if column.fully_labelled else column
    counts = column.counts()
    spellings: dict[Value, Counter[str]] = defaultdict(Counter)
    for position, value in column.present().items():
        spellings[identity(value)][written(value)] += int(counts[position])
    named = [(code, _name(code, seen), seen) for code, seen in spellings.items()]
    named.sort(key=lambda level: (1, level[1]) if isinstance(level[0], str) else (0, level[0]))
    return {name: seen for _, name, seen in named}


def _name(code: Value, spellings: Counter[str]) -> str:
    commonest = min(spellings, key=lambda spelling: (-spellings[spelling], spelling))
    # `1.0` is level 1, but `007` and `1e5` are somebody's codes.
    is_decimal = isinstance(code, float) and code.is_integer() and not commonest.isalnum()
    return written(code) if is_decimal else commonest
