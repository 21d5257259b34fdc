"""Read the small files that people hand to a command, and name the file in every error."""

import json
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from cocfed_shared.errors import Error, InvalidInput


@contextmanager
def naming(path: str | Path) -> Iterator[None]:
    """Put the file's name before the message of any of our errors, which keeps its type."""
    try:
        yield
    except Error as error:
        error.args = (f"{path}: {error}",)
        raise


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InvalidInput(f"Cannot read {path}: {error.strerror}.") from None


def read_json(path: Path) -> dict[str, Any]:
    """A JSON object in UTF-8 or UTF-16, with or without a byte-order mark, or in Windows-1252."""
    content = read_bytes(path)
    try:
        try:
            data = json.loads(content)
        except UnicodeDecodeError:
            data = json.loads(content.decode("cp1252"))
    except (ValueError, RecursionError) as error:
        raise InvalidInput(f"{path} is not JSON: {error}.") from None
    if not isinstance(data, dict):
        raise InvalidInput(f"{path} must hold one JSON object, in braces.")
    return data


def read_toml(path: Path) -> dict[str, Any]:
    """Also in Windows-1252, which is what Notepad calls ANSI."""
    text = read_text(path, "cp1252")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = " Put a Windows path in single quotes." if "\\" in text else ""
        if re.search(r"(^|[{,])\s*-?\d+\.\d+\s*=", text, re.MULTILINE):
            hint += ' Quote a key that holds a dot, as in "1.0".'
        raise InvalidInput(f"{path} is not valid TOML: {error}.{hint}") from None


def read_secret(path: Path, setting: str) -> str:
    """The token or password in the file that `setting` names, without its line end."""
    with naming(f"`{setting}`"):
        return read_text(path).rstrip("\r\n")


def read_text(path: Path, *fallbacks: str) -> str:
    """UTF-8, or the UTF-16 that `>` writes in Windows PowerShell, or else one of `fallbacks`."""
    content = read_bytes(path)
    wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    for encoding in ["utf-16"] if wide else ["utf-8-sig", *fallbacks]:
        with suppress(UnicodeDecodeError):
            return content.decode(encoding)
    raise InvalidInput(f"{path} is not UTF-8. Save it again in that encoding.")
