"""Finding site.toml and the state folder. Imports nothing heavy, so `site health` is quick."""

from pathlib import Path
from typing import Any

from cocfed_shared.errors import InvalidInput
from cocfed_shared.files import read_toml

DEFAULT_CONFIG = Path("site.toml")
DEFAULT_STATE = "cocfed-state"


def read_settings(config: Path | None) -> tuple[dict[str, Any], Path]:
    """The content of `config`, or else of any ./site.toml, and the folder its paths start from."""
    if config is None and not DEFAULT_CONFIG.exists():
        return {}, Path.cwd()
    path = config or DEFAULT_CONFIG
    return read_toml(path), path.absolute().parent


def state_folder(config: Path | None, state: Path | None) -> Path:
    """`state` if it is given, else the folder that the configuration names."""
    if state:
        return state
    settings, folder = read_settings(config)
    name = settings.get("state", DEFAULT_STATE)
    if not isinstance(name, str):
        raise InvalidInput("`state` must be the path of a folder, in quotes.", "state")
    return folder / Path(name).expanduser()
