"""Levels and merges as a command line or a form has them: `sex = F, M`, `stage: late = III, IV`.

A name or an item in double quotes may hold any of the signs.
"""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence

from cocfed_shared.errors import InvalidInput

_QUOTED = r'\s*"(?:[^"]|"")+"\s*'
_LEVELS = re.compile(rf"({_QUOTED}|[^=]+)=(.*)", re.DOTALL)
_MERGE = re.compile(rf"({_QUOTED}|[^:]+):({_QUOTED}|[^=]+)=(.*)", re.DOTALL)


def items(text: str) -> list[str]:
    """A list as one row of CSV, so that an item in quotes may hold a comma."""
    try:
        rows = list(csv.reader(text.splitlines(), skipinitialspace=True))
    except csv.Error as error:
        raise InvalidInput(f"The list cannot be read: {error}.") from None
    return [item.strip() for row in rows for item in row]


def parse_levels(lines: Iterable[str], field: str) -> dict[str, list[str]]:
    return {name: items(rest) for name, rest in _split(lines, _LEVELS, field, "COLUMN=A,B")}


def parse_merge(lines: Iterable[str], field: str) -> dict[str, dict[str, list[str]]]:
    merge: dict[str, dict[str, list[str]]] = {}
    for name, new, old in _split(lines, _MERGE, field, "COLUMN:NEW=A,B"):
        merge.setdefault(name, {}).setdefault(new, []).extend(items(old))
    return merge


def level_lines(levels: Mapping[str, Sequence[str]]) -> list[str]:
    return [f"{_quoted(name)} = {', '.join(map(_quoted, each))}" for name, each in levels.items()]


def merge_lines(merge: Mapping[str, Mapping[str, Sequence[str]]]) -> list[str]:
    return [f"{_quoted(name)}: {line}" for name in merge for line in level_lines(merge[name])]


def _split(
    lines: Iterable[str], pattern: re.Pattern[str], field: str, form: str
) -> Iterable[list[str]]:
    for line in lines:
        if not (found := pattern.fullmatch(line)):
            raise InvalidInput(f"Write {field} as {form}.", field)
        *names, rest = found.groups()
        yield [*map(_unquoted, names), rest]


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"' if re.search(r'[,=:"]', name) else name


def _unquoted(name: str) -> str:
    name = name.strip()
    return name[1:-1].replace('""', '"') if re.fullmatch(_QUOTED, name) else name
