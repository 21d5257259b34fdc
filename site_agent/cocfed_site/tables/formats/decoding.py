"""Open a text file, whatever its compression and encoding."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, cast

from cocfed_site.tables.extract import unreadable

WINDOWS = "cp1252"
MIXED = "utf-8 with cp1252"
"""UTF-8 into which somebody pasted a little Windows-1252."""

_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")

# UTF-32's little-endian mark starts with UTF-16's, and so comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


@contextmanager
def open_text(path: Path, encoding: str) -> Iterator[IO[str]]:
    """The file's lines, each ending in a plain line feed."""
    codec, errors = ("utf-8", MIXED) if encoding == MIXED else (encoding, "strict")
    with _open_bytes(path) as file, io.TextIOWrapper(file, codec, errors) as text:
        try:
            yield text
        except UnicodeError:
            raise unreadable(
                f"`{path}` is not {encoding} text{_first_bad_row(path, encoding)}. Set `encoding` "
                'to the one in which it was saved, such as "cp1250" or "shift_jis".'
            ) from None


def detect_encoding(path: Path, declared: str | None) -> str:
    """The encoding that the file marks, or else the declared one, UTF-8 or Windows-1252."""
    with _open_bytes(path) as file:
        block = file.read(4096)
        for mark, encoding in _MARKS.items():
            if block.startswith(mark):
                return encoding
        if declared:
            return declared
        even, odd = block[::2].count(0), block[1::2].count(0)
        if max(even, odd) > len(block) / 8 > min(even, odd) * 4:
            return "utf-16-be" if even > odd else "utf-16-le"
        if len(_CONTROL.findall(block)) > 1 + len(block) / 20:
            raise unreadable(
                f"`{path}` is neither text nor a workbook, Parquet, SAS, Stata or SPSS file. "
                "Export it as one of those; if it is text, set `encoding`."
            )
        file.seek(0)
        return _by_majority(file)


def _by_majority(file: IO[bytes]) -> str:
    """Windows-1252 is seldom valid UTF-8 by chance, so count the characters that are."""
    valid = invalid = 0
    text = io.TextIOWrapper(file, encoding="utf-8", errors="surrogateescape")
    while block := text.read(1 << 20):
        if not block.isascii():
            stray = len(_STRAY_BYTE.findall(block))
            invalid += stray
            valid += len(block) - len(block.encode("ascii", "ignore")) - stray
    text.detach()
    return "utf-8" if not invalid else MIXED if valid > invalid else WINDOWS


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode(WINDOWS, "replace"), error.end


codecs.register_error(MIXED, _as_windows)


@contextmanager
def _open_bytes(path: Path) -> Iterator[IO[bytes]]:
    with ExitStack() as stack:
        file = stack.enter_context(path.open("rb"))
        start = file.read(10)
        file.seek(0)
        unpacked: object = file
        if start.startswith(b"\x1f\x8b"):
            unpacked = gzip.GzipFile(fileobj=file)
        elif start.startswith(b"BZh") and start.endswith(b"1AY&SY"):
            unpacked = bz2.BZ2File(file)
        elif start.startswith(b"\xfd7zXZ"):
            unpacked = lzma.LZMAFile(file)  # noqa: SIM115
        elif start.startswith(b"PK\x03\x04"):
            archive = stack.enter_context(zipfile.ZipFile(file))
            unpacked = archive.open(_only_member(archive, path))
        yield stack.enter_context(cast(IO[bytes], unpacked))


def _only_member(archive: zipfile.ZipFile, path: Path) -> str:
    names = [
        name
        for name in archive.namelist()
        if not name.endswith("/") and not name.startswith("__MACOSX/")
    ]
    if len(names) != 1:
        raise unreadable(f"`{path}` holds {len(names)} files. Unpack it and set `path` to one.")
    return names[0]


def _first_bad_row(path: Path, encoding: str) -> str:
    with _open_bytes(path) as file, io.TextIOWrapper(file, encoding, errors="replace") as text:
        return next((f" (row {row})" for row, line in enumerate(text, 1) if "�" in line), "")
