"""Finding site.toml and the state folder. Imports nothing heavy, so `site health` is quick."""

from pathlib import Path
from typing import Any

from cocfed_shared.errors import InvalidInput
from cocfed_shared.files import read_toml

DEFAULT_CONFIG = Path("site.toml")
DEFAULT_STATE = "cocfed-state"

_PATHS = ("path", "state", "client_cert", "client_key", "database", "notify")


def read_settings(config: Path | None) -> tuple[dict[str, Any], Path]:
    """The content of `config`, or else of any ./site.toml, and the folder its paths start from."""
    if config is None and not DEFAULT_CONFIG.exists():
        return {}, Path.cwd()
    path = config or DEFAULT_CONFIG
    settings = read_toml(path)
    _check_paths(settings, path)
    return settings, path.absolute().parent


def _check_paths(table: dict[str, Any], file: Path) -> None:
    r"""In double quotes, TOML reads "D:\temp\new.csv" as holding a tab and a line end."""
    for key, value in table.items():
        if isinstance(value, dict) and key not in ("rename", "recode", "missing_by_column"):
            _check_paths(value, file)
        elif key in _PATHS or key.endswith("_file"):
            words = value if isinstance(value, list) else [value]
            if set("".join(map(str, words))) & set("\b\t\n\f\r"):
                raise InvalidInput(
                    f"{file}: a backslash in `{key}` was read as a control character. "
                    r"Put a Windows path in single quotes, as in 'D:\data\new.csv'.",
                    key,
                )


def state_folder(config: Path | None, state: Path | None) -> Path:
    """`state` if it is given, else the folder that the configuration names."""
    if state:
        return state
    settings, folder = read_settings(config)
    name = settings.get("state", DEFAULT_STATE)
    if not isinstance(name, str):
        raise InvalidInput("`state` must be the path of a folder, in quotes.", "state")
    return folder / Path(name).expanduser()
