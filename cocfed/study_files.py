"""A study written as TOML: the body of `POST /studies`, key for key."""

from pathlib import Path

from cocfed_shared.documents.study import StudyRequest
from cocfed_shared.errors import InvalidInput
from cocfed_shared.files import naming, read_toml


def read_study(path: Path) -> StudyRequest:
    fields = read_toml(path)
    with naming(path):
        _check_nothing_strayed(fields.get("model"))
        return StudyRequest.parse(fields)


def _check_nothing_strayed(model: object) -> None:
    """In TOML, a key added at the foot of the file joins the last table."""
    for key in StudyRequest.model_fields:
        if isinstance(model, dict) and key in model:
            raise InvalidInput(f"`{key}` belongs to the study. Move it above `[model]`.", key)
