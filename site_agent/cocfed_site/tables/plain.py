"""The quick way through a column that holds nothing but plain numbers and gaps.

It gives what `numbers.to_numbers` would, without a look at each value, or else declines.
"""

import numpy as np

from cocfed_shared.algebra.arrays import Floats
from cocfed_site.tables.extract import Cells, Extract
from cocfed_site.tables.names import setting_for
from cocfed_site.tables.source import Conventions
from cocfed_site.tables.spelling import Mark, identity

_COMMON_GAPS = ("", "NA", ".", "?", "NULL")


def plain_numbers(extract: Extract, name: str, conventions: Conventions) -> Floats | None:
    """One float a row, NaN where missing; None if the column needs a closer look."""
    recode = setting_for(name, conventions.recode)
    own_codes = setting_for(name, conventions.missing_by_column)
    if recode or own_codes or name in extract.labels:
        return None
    cells = extract.columns[name]
    codes = {code: identity(code) for code in conventions.missing}
    numbers: Floats | None = None
    if cells.dtype.kind == "f":
        numbers = cells
    elif isinstance(cells.dtype, np.dtypes.StringDType):
        words = [code for code, meaning in codes.items() if isinstance(meaning, str)]
        numbers = _parsed(cells, conventions.decimal or extract.decimal, words)
    if numbers is None or np.isinf(numbers).any():
        return None
    listed = [code for code in codes.values() if isinstance(code, float)]
    return np.where(np.isin(numbers, listed), np.nan, numbers) if listed else numbers


def _parsed(cells: Cells, mark: Mark | None, missing: list[str]) -> Floats | None:
    texts = cells.tolist()
    gaps = dict.fromkeys([*_COMMON_GAPS, *missing], "nan")
    texts = list(map(gaps.get, texts, texts))
    together = "".join(texts)
    # Python reads more than we do: `1_000`, and the digits of every script.
    if "_" in together or not together.isascii() or ("." in together and mark != "."):
        return None
    if mark == ",":
        texts = [text.replace(",", ".") for text in texts]
    try:
        return np.fromiter(map(float, texts), np.float64, len(texts))
    except ValueError:
        return None
