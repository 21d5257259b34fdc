"""Excel and OpenDocument workbooks."""

from dataclasses import replace
from pathlib import Path

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from cocfed_site.tables.extract import Extract, unreadable
from cocfed_site.tables.formats.grid import read_grid
from cocfed_site.tables.names import Selection
from cocfed_site.tables.source import Source
from cocfed_site.tables.spelling import fold, quoted


def load(path: Path, source: Source, selection: Selection) -> Extract:
    with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
        sheet = _sheet(book, path, source.sheet)
        # Keeping the empty rows at the top keeps the row numbers that Excel shows.
        rows = sheet.to_python(skip_empty_area=False)
        for (top, column), (bottom, _) in sheet.merged_cell_ranges or []:
            # A cell merged downwards shows its value in each row, but stores it in the first.
            for row in rows[top + 1 : bottom + 1]:
                row[column : column + 1] = rows[top][column : column + 1]
    # A number stored as text was typed in somebody's locale, which the file does not give.
    return replace(read_grid(enumerate(rows, 1), source, selection), decimal=None)


def _sheet(book: CalamineWorkbook, path: Path, wanted: str | None) -> CalamineSheet:
    """The sheet that was asked for, or else the only visible one that holds anything."""
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = ", ".join(quoted(sheet.name) for sheet in sheets)
    if wanted is not None:
        for sheet in sheets:
            if fold(sheet.name) == fold(wanted):
                return book.get_sheet_by_name(sheet.name)
        raise unreadable(f"`{path}` has no sheet `{wanted}`. Set `sheet` to one of {names}.")
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    filled = [sheet for sheet in map(book.get_sheet_by_name, visible) if sheet.height]
    if len(filled) != 1:
        raise unreadable(
            f"`{path}` has {len(filled)} sheets of data. Set `sheet` to one of {names}."
        )
    return filled[0]
