"""CSV, TSV and their kin.

The standard library's parser is used because it shows each row as it is. pandas pads a short
row, and with `usecols` cuts a long one, so that shifted values would pass unseen.
"""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

from cocfed_site.tables.extract import Extract, unreadable
from cocfed_site.tables.formats.decoding import MIXED, WINDOWS, detect_encoding, open_text
from cocfed_site.tables.formats.grid import read_grid
from cocfed_site.tables.formats.layout import SAMPLE_ROWS, Row
from cocfed_site.tables.names import Selection
from cocfed_site.tables.source import Source
from cocfed_site.tables.spelling import Mark, numeral

_DELIMITERS = ",;\t|"
_ANY_DELIMITER = re.compile(f"[{_DELIMITERS}]")
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
_MAX_CELL = 1 << 24
_END_OF_FILE = "\x1a"


def load(path: Path, source: Source, selection: Selection) -> Extract:
    # A clinical note in a column that nobody asked for can pass the default limit of 128 kB.
    csv.field_size_limit(max(csv.field_size_limit(), _MAX_CELL))
    encoding = detect_encoding(path, source.encoding)
    with open_text(path, encoding) as file:
        start = list(islice(file, SAMPLE_ROWS))
        declared = _DECLARATION.fullmatch(start[0]) if start else None
        if declared:
            del start[0]
        delimiter = source.delimiter or (declared[1] if declared else _likeliest_delimiter(start))
        rows = _rows(chain(start, file), delimiter, first=2 if declared else 1)
        extract = read_grid(rows, source, selection, text=True)
    notes = extract.notes
    if encoding in (WINDOWS, MIXED) and not source.encoding:
        notes += ("Text that is not UTF-8 was read as Windows-1252; `encoding` sets another.",)
    return replace(extract, decimal=_suggested_mark(start, delimiter), notes=notes)


def _rows(lines: Iterable[str], delimiter: str, first: int) -> Iterator[Row]:
    """Parse strictly: a quote left open would swallow the rows below it."""
    padding = re.compile(f'" +(?={re.escape(delimiter)}|$)')

    def trimmed(line: str) -> str:
        line = line.replace("\0", " ")
        if delimiter == " ":
            return line.strip(" \n") + "\n"
        return padding.sub('"', line) if '" ' in line else line.rstrip(_END_OF_FILE)

    reader = csv.reader(
        map(trimmed, lines), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    number = first
    try:
        for cells in reader:
            yield number, cells
            number = first + reader.line_num
    except csv.Error as error:
        raise unreadable(
            f"Row {number} has a quoted cell that does not end properly ({error}). Close the "
            'quote, write a quote inside a cell as "", or set `delimiter` if it is not '
            f"{delimiter!r}."
        ) from None


def _sample_cells(lines: list[str], delimiter: str) -> list[str]:
    cells: list[str] = []
    with suppress(csv.Error):
        for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
            cells += row[:500]
    return cells


def _likeliest_delimiter(lines: list[str]) -> str:
    """The one that gives the most clean cells. Under a wrong one, cells hold the right one."""

    def clean_cells(delimiter: str) -> int:
        cells = _sample_cells(lines, delimiter)
        return sum(not _ANY_DELIMITER.search(cell) or bool(numeral(cell)) for cell in cells)

    return max(_DELIMITERS, key=clean_cells)


def _suggested_mark(lines: list[str], delimiter: str) -> Mark | None:
    """The decimal mark that the first rows suggest for a column that proves none itself.

    A cell such as `1,2` may be a list, so it counts for a decimal comma only among semicolons.
    """
    cells = {cell for cell in _sample_cells(lines, delimiter) if "," in cell or "." in cell}
    proven = {found.proves for cell in cells if (found := numeral(cell)) and found.proves}
    if delimiter == ";":
        return proven.pop() if len(proven) == 1 else None
    return None if proven == {","} else "."
