"""Python arguments as request documents, checked as the coordinator would check them."""

from typing import Any, TypeVar

import numpy as np

from cocfed_shared.algebra.summary import checked_numbers
from cocfed_shared.documents.contract import Request

Q = TypeVar("Q", bound=Request)


def ask(kind: type[Q], **fields: object) -> Q:
    """Validate arguments as REST would, but take NumPy's types, and one name for a list of one."""
    for name, value in fields.items():
        if isinstance(value, np.generic):
            fields[name] = value.item()
        if isinstance(value, str) and name in ("a", "b", "sites", "compare", "analysts"):
            fields[name] = [value]
        if value is not None and name in ("offsets", "joint_Q"):
            fields[name] = _rows(value, name)
    return kind.parse(fields)


def _rows(values: Any, field: str) -> object:
    """A matrix as lists. With one term, a plain list of numbers will do."""
    array = checked_numbers(values, field)
    return (array[:, None] if array.ndim == 1 else array).tolist()
