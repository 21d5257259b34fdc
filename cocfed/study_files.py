"""A study written as TOML: the body of `POST /studies`, key for key."""

import tomllib
from pathlib import Path

from shared.errors import InvalidInput
from shared.study import StudyRequest


def read_study(path: Path) -> StudyRequest:
    try:
        fields = tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise InvalidInput(f"Cannot read {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InvalidInput(f"{path} is not UTF-8. Save it again in that encoding.") from None
    except tomllib.TOMLDecodeError as error:
        raise InvalidInput(f"{path} is not TOML: {error}.") from None
    try:
        _check_nothing_strayed(fields.get("model"))
        return StudyRequest.parse(fields)
    except InvalidInput as error:
        raise type(error)(f"{path}: {error}", error.field) from None


def _check_nothing_strayed(model: object) -> None:
    """In TOML, a key added at the foot of the file joins the last table."""
    for key in StudyRequest.model_fields:
        if isinstance(model, dict) and key in model:
            raise InvalidInput(f"`{key}` belongs to the study. Move it above `[model]`.", key)
