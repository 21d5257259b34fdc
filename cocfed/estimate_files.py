"""Read an estimate and its covariance as R and SAS really write them."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cocfed_shared.documents.messages import EstimateFile
from cocfed_shared.errors import InvalidInput, SummaryError
from cocfed_shared.files import naming, read_json
from cocfed_shared.names import INTERCEPT

_ROUNDED = (
    "The covariance has only four decimals, as jsonlite writes it by default, which is too few "
    "for variances this small. In R, write the file with `digits = NA`."
)


def read_estimates(paths: Sequence[Path]) -> list[EstimateFile]:
    """A file for each site, with every file's terms named and ordered as the first's."""
    files: dict[str, Path] = {}
    estimates: list[EstimateFile] = []
    for path in paths:
        estimate = estimate_in(path, read_json(path), estimates[0].terms if estimates else None)
        if estimate.site in files:
            raise InvalidInput(f"{files[estimate.site]} and {path} are both of `{estimate.site}`.")
        files[estimate.site] = path
        estimates.append(estimate)
    return estimates


def estimate_in(path: Path, data: dict[str, Any], terms: Sequence[str] | None) -> EstimateFile:
    """The checked estimate in a file's `data`, with its terms as `terms` if those are given."""
    with naming(path):
        estimate = _checked(_parsed(data))
        aligned = estimate if terms is None else _with_terms(estimate, terms)
    # Only a warning, because figures copied from a paper are as short.
    if _looks_rounded(estimate):
        logging.getLogger("cocfed").warning("Warning: %s: %s", path, _ROUNDED)
    return aligned


def _parsed(data: dict[str, Any]) -> EstimateFile:
    """R has no scalars, so jsonlite boxes every one or unboxes every vector of one.

    SAS writes a vector as a table of one row or one column.
    """
    fields = {name: _unboxed(value) for name, value in data.items()}
    for name in fields.keys() & {"terms", "estimate"}:
        fields[name] = [_unboxed(item) for item in _boxed(fields[name])]
    if "covariance" in fields:
        fields["covariance"] = [_boxed(row) for row in _boxed(fields["covariance"])]
    if isinstance(fields.get("n"), float) and fields["n"].is_integer():
        fields["n"] = int(fields["n"])
    if type(fields.get("site")) is int:
        fields["site"] = str(fields["site"])
    if "terms" in fields:
        fields["terms"] = [INTERCEPT if t == "(Intercept)" else t for t in fields["terms"]]
    return EstimateFile.parse(fields)


def _checked(estimate: EstimateFile) -> EstimateFile:
    if len(estimate.estimate) != len(estimate.terms):
        raise SummaryError("`estimate` must have a number for each of `terms`.", "estimate")
    try:
        estimate.summary()
    except SummaryError as error:
        hint = f" {_ROUNDED}" if _looks_rounded(estimate) else ""
        raise SummaryError(f"{error}{hint}", error.field) from None
    return estimate


def _looks_rounded(estimate: EstimateFile) -> bool:
    covariance = estimate.covariance
    rounded = all(value == round(value, 4) for row in covariance for value in row)
    return rounded and any(0 <= row[i] < 0.001 for i, row in enumerate(covariance) if i < len(row))


def _with_terms(estimate: EstimateFile, terms: Sequence[str]) -> EstimateFile:
    """The estimate with its terms named and ordered as `terms`: R's `sexM` is our `sex[M]`."""
    for spelling in (str, _bare):
        theirs = {spelling(term): index for index, term in enumerate(estimate.terms)}
        order = [theirs.get(spelling(term), -1) for term in terms]
        if sorted(order) == list(range(len(estimate.terms))):
            aligned = {
                "terms": list(terms),
                "estimate": [estimate.estimate[i] for i in order],
                "covariance": [[estimate.covariance[i][j] for j in order] for i in order],
            }
            return estimate.model_copy(update=aligned)
    raise SummaryError(
        f"`terms` are {estimate.terms}, but must be {list(terms)}, in any order. "
        "Check the model and each factor's reference level.",
        "terms",
    )


def _bare(term: str) -> str:
    return re.sub(r"[\s()\[\]`]", "", term).casefold()


def _unboxed(value: Any) -> Any:
    while isinstance(value, list) and len(value) == 1:
        value = value[0]
    return value


def _boxed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
