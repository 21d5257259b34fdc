"""Take the wanted columns from the rows of a text file or a sheet, counting each row left out."""

from array import array
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from operator import itemgetter
from typing import Any

import numpy as np

from cocfed_shared.text import counted
from cocfed_site.tables.cleaning import text_of
from cocfed_site.tables.extract import Cells, Extract, unreadable
from cocfed_site.tables.formats.layout import SAMPLE_ROWS, Layout, Row, find_layout
from cocfed_site.tables.names import Selection
from cocfed_site.tables.source import Source
from cocfed_site.tables.spelling import fold, quoted

_CHUNK_CELLS = 20_000
_TOTALS = {"total", "totals", "grand total", "sum"}


def read_grid(
    rows: Iterator[Row], source: Source, selection: Selection, *, text: bool = False
) -> Extract:
    """Read `rows` in chunks. Where all cells are `text`, they are packed into 16 bytes each."""
    skipped: Counter[str] = Counter()
    rows = _without_footer(_filled(rows, source, skipped), source.footer_rows or 0, skipped)
    sample = list(islice(rows, SAMPLE_ROWS + (source.header_row or 0)))
    layout = find_layout(sample, source)
    positions = selection.locate(layout.names, layout.header[0] if layout.header else None)
    body = _body(chain(sample, rows), layout, source, skipped)
    if source.footer_rows is None:
        body = _refusing_totals(body, sample)

    dtype = np.dtypes.StringDType() if text else np.dtype(object)
    columns: dict[str, Cells] = {name: np.empty(0, dtype) for name in positions}
    numbers = array("q")
    while chunk := list(islice(body, 1 + _CHUNK_CELLS // layout.width)):
        stored = [cells for _, cells in chunk]
        for name, position in positions.items():
            columns[name] = _put(
                columns[name], len(numbers), list(map(itemgetter(position), stored))
            )
        numbers.extend(number for number, _ in chunk)
    columns = {name: cells[: len(numbers)] for name, cells in columns.items()}
    notes = tuple(f"Skipped {counted(count)} {why}." for why, count in skipped.items())
    return Extract(columns, np.array(numbers, dtype=np.intp), notes=notes)


def _put(column: Cells, start: int, cells: list[Any]) -> Cells:
    """Grow one array by doubling. Joining many small ones would take twice the memory."""
    end = start + len(cells)
    if end > len(column):
        column, old = np.empty(2 * end, column.dtype), column
        column[:start] = old[:start]
    column[start:end] = cells
    return column


def _filled(rows: Iterator[Row], source: Source, skipped: Counter[str]) -> Iterator[Row]:
    listed = set(source.skip_rows)
    for number, cells in rows:
        if number in listed:
            skipped["listed under `skip_rows`"] += 1
        elif any(map(str.strip, map(str, cells))):
            yield number, cells
        else:
            skipped["with no value"] += 1


def _without_footer(rows: Iterator[Row], count: int, skipped: Counter[str]) -> Iterator[Row]:
    held = deque(islice(rows, count))
    for row in rows:
        held.append(row)
        yield held.popleft()
    if held:
        skipped["of footer"] += len(held)


def _body(
    rows: Iterator[Row], layout: Layout, source: Source, skipped: Counter[str]
) -> Iterator[Row]:
    header_row, header = layout.header or (0, None)
    named = len(layout.names)
    for number, cells in rows:
        if number <= header_row:
            if number < header_row:
                skipped["above the header"] += 1
        elif cells == header:
            skipped["repeating the header"] += 1
        elif len(cells) == layout.width and not any(map(text_of, cells[named:])):
            yield number, cells
        elif source.ragged_rows == "drop":
            skipped["with too few or too many cells"] += 1
        else:
            raise unreadable(_ragged(number, cells, layout))


def _ragged(number: int, cells: Sequence[Any], layout: Layout) -> str:
    names, origin = layout.names, "the header" if layout.header else "`columns`"
    if len(cells) < len(names):
        where = f"ends before column {quoted(names[len(cells)])}"
    else:
        where = f"does not end at column {quoted(names[-1])}"
    return (
        f"Row {number} {where}: it has {counted(len(cells), 'cell')}, and {origin} has "
        f"{len(names)}. Correct the row, or leave it out with `skip_rows`, `footer_rows` or "
        '`ragged_rows` = "drop". If all rows are like it, set `delimiter`; or name every column '
        "under `columns`, with `header_row` for a header that they replace."
    )


def _refusing_totals(rows: Iterator[Row], sample: list[Row]) -> Iterator[Row]:
    """A spreadsheet's last row of totals would pass for one enormous patient."""
    last = None
    for last in rows:
        yield last
    if last is None:
        return
    number, cells = last
    position, label = next(
        ((i, text) for i, cell in enumerate(cells) if (text := text_of(cell))), (0, "")
    )
    above = {
        fold(text_of(cell))
        for other, row in sample
        if other != number
        for cell in row[position : position + 1]
    }
    if fold(label).rstrip(":") in _TOTALS - above:
        raise unreadable(
            f"Row {number}, the last, starts with {quoted(label)}. Set `footer_rows` to 1 if it "
            "holds totals, or to 0 if it is a record."
        )
