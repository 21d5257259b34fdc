"""From a source to the complete cases of a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cocfed_shared.algebra.arrays import Bools, Floats, Ints
from cocfed_shared.documents.model import Model
from cocfed_shared.text import counted
from cocfed_site.tables.cleaning import clean
from cocfed_site.tables.extract import Extract
from cocfed_site.tables.factors import MISSING, to_factor
from cocfed_site.tables.formats import load
from cocfed_site.tables.numbers import to_numbers
from cocfed_site.tables.plain import plain_numbers
from cocfed_site.tables.source import Conventions, Source
from cocfed_site.tables.spelling import quoted
from cocfed_site.tables.table import Table


def read_table(source: Source, model: Model) -> Table:
    """The model's columns of `source`, without the rows that lack one of their values."""
    extract = load(source, model.columns)
    return convert(extract, model.columns, model.levels, source).complete_cases()


@dataclass(frozen=True)
class Rows:
    """Typed columns of all `n` rows, with NaN or `MISSING` in the gaps."""

    n: int
    numbers: dict[str, Floats]
    factors: dict[str, Ints]
    notes: tuple[str, ...]
    rows: Ints

    def gaps(self) -> dict[str, Bools]:
        return {name: np.isnan(values) for name, values in self.numbers.items()} | {
            name: indices == MISSING for name, indices in self.factors.items()
        }

    def complete(self) -> Bools:
        return ~np.asarray(np.any(list(self.gaps().values()), axis=0))

    def subset(self, rows: Bools) -> "Rows":
        return Rows(
            int(rows.sum()),
            {name: values[rows] for name, values in self.numbers.items()},
            {name: indices[rows] for name, indices in self.factors.items()},
            (),
            self.rows[rows],
        )

    def account(self) -> tuple[str, ...]:
        """The notes, and a count of the rows that are not complete."""
        dropped = self.n - int(self.complete().sum())
        if not dropped:
            return self.notes
        causes = [f"`{name}`: {gap.sum():,}" for name, gap in self.gaps().items() if gap.any()]
        share = f"{dropped:,} of {counted(self.n)}"
        return (*self.notes, f"Dropped {share} for a missing value ({', '.join(causes)}).")

    def complete_cases(self) -> Table:
        complete = self.complete()
        kept = self if complete.all() else self.subset(complete)
        return Table(kept.n, kept.numbers, kept.factors, self.account(), rows=kept.rows)


def convert(
    extract: Extract,
    columns: Sequence[str],
    levels: Mapping[str, Sequence[str]],
    conventions: Conventions,
) -> Rows:
    """Read the `columns` that have `levels` as factors, and the others as numbers.

    Each is taken out of `extract` as it is read, so that a large table is never held twice.
    """
    numbers, factors, notes = {}, {}, list(extract.notes)
    for name in columns:
        if name in levels:
            factors[name] = to_factor(clean(extract, name, conventions), levels[name])
        elif (plain := plain_numbers(extract, name, conventions)) is not None:
            numbers[name] = plain
        else:
            column = clean(extract, name, conventions)
            numbers[name] = to_numbers(column, conventions.decimal, extract.decimal)
            labelled = sorted(column.labels.keys() & column.present()) if column.labels else []
            if labelled and not column.fully_labelled:
                notes.append(
                    f"Column `{name}` has labelled values {column.place(labelled)}, such as "
                    f"{quoted(column.labels[labelled[0]])}. They were read as numbers; list any "
                    "that mark a missing value under `missing_by_column`."
                )
        del extract.columns[name]
    return Rows(len(extract.rows), numbers, factors, tuple(notes), extract.rows)
