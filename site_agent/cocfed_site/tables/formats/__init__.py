"""One loader for each way to store a table. A file's first bytes choose it, not its name."""

import errno
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from cocfed_shared.documents.refusals import Refusal
from cocfed_shared.errors import Error
from cocfed_site.tables.extract import Extract, SourceUnavailable, unreadable
from cocfed_site.tables.formats import database, delimited, parquet, statistical, workbook
from cocfed_site.tables.names import Selection
from cocfed_site.tables.source import Source

Loader = Callable[[Path, Source, Selection], Extract]

_SIGNATURES: dict[bytes, Loader] = {
    b"PAR1\x15": parquet.load,
    b"\xd0\xcf\x11\xe0": workbook.load,
    bytes(12) + b"\xc2\xea\x81\x60": statistical.load_sas,
    b"HEADER RECORD*******LIB": statistical.load_transport,
    b"<stata_dta>": statistical.load_stata,
    b"$FL2": statistical.load_spss,
    b"$FL3": statistical.load_spss,
}
# What a network share answers while it is away.
_PASSING_ERRORS = {
    errno.EAGAIN, errno.EBUSY, errno.ECONNRESET, errno.EHOSTDOWN, errno.EHOSTUNREACH, errno.EIO,
    errno.ENETUNREACH, errno.ENOTCONN, errno.ESTALE, errno.ETIMEDOUT,
}  # fmt: skip
_GRID_SETTINGS = {"header_row", "columns", "skip_rows", "footer_rows"}


def load(source: Source, wanted: Sequence[str] | None) -> Extract:
    """The cells of the `wanted` columns (None for all), or a `Refusal`."""
    selection = Selection(wanted, source)
    origin = f"`{source.path}`" if source.path else "the database"
    try:
        if source.path is None:
            _refuse_grid_settings(source, origin)
            return replace(database.load(source, selection), faults=selection.faults)
        loader = _loader(source.path)
        if loader not in (delimited.load, workbook.load):
            _refuse_grid_settings(source, origin)
        return replace(loader(source.path, source, selection), faults=selection.faults)
    except Error:
        raise
    except MemoryError:
        raise Refusal("too_large", detail=f"There is too little memory to read {origin}.") from None
    except ImportError as error:
        extra = "cocfed[formats]" if source.path else "its driver (cocfed[postgres] for Postgres)"
        raise unreadable(f"Reading {origin} needs `{error.name}`. Install {extra}.") from error
    except Exception as error:
        # The libraries share no base class for a damaged file.
        reason = getattr(error, "strerror", None) or str(error).strip().partition("\n")[0]
        passing = isinstance(error, OSError) and error.errno in _PASSING_ERRORS
        kind = SourceUnavailable if passing else Refusal
        detail = f"Cannot read {origin}: {reason.rstrip('.')}."
        raise kind("unreadable_data", None, detail) from error


def _loader(path: Path) -> Loader:
    with path.open("rb") as file:
        start = file.read(32)
    for signature, loader in _SIGNATURES.items():
        if start.startswith(signature):
            return loader
    if start.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive:
            if {"[Content_Types].xml", "content.xml"}.intersection(archive.namelist()):
                return workbook.load
    # Files from before Stata 13 have no signature.
    return statistical.load_stata if path.suffix.lower() == ".dta" else delimited.load


def _refuse_grid_settings(source: Source, origin: str) -> None:
    for setting in source.model_dump(include=_GRID_SETTINGS, exclude_defaults=True):
        raise unreadable(f"`{setting}` is for text files and workbooks, not {origin}. Remove it.")
