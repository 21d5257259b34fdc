"""What the commands that talk to a coordinator share: how to reach it, and `--json`."""

import inspect
import os
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cocfed_shared.errors import InvalidInput
from cocfed_shared.files import read_secret

if TYPE_CHECKING:
    from cocfed.client import Client

Json = Annotated[bool, typer.Option("--json", help="Print JSON, as the REST API gives it.")]


def _option(name: str, description: str) -> Any:
    """An option that is also an environment variable, such as COCFED_CA_FILE."""
    return typer.Option(
        f"--{name}", envvar=f"COCFED_{name.upper().replace('-', '_')}", help=description
    )


def _connect(
    url: Annotated[str | None, _option("url", "The coordinator's address.")] = None,
    token_file: Annotated[
        Path | None, typer.Option(help="A file that holds your token. Else COCFED_TOKEN.")
    ] = None,
    ca_file: Annotated[Path | None, _option("ca-file", "A private CA to trust.")] = None,
    client_cert: Annotated[Path | None, _option("client-cert", "Your certificate.")] = None,
    client_key: Annotated[Path | None, _option("client-key", "Its key.")] = None,
    allow_http: Annotated[bool, _option("allow-http", "Allow plain HTTP to another host.")] = False,
) -> "Client":

    if not url:
        raise InvalidInput("Set COCFED_URL to the coordinator's address, or give --url.", "url")
    # There is no --token, since other users of the machine can read a command line.
    token = (
        read_secret(token_file, "--token-file") if token_file else os.environ.get("COCFED_TOKEN")
    )
    if token is None:
        raise InvalidInput("Set COCFED_TOKEN to your token, or give --token-file.", "token")

    from cocfed.client import Client

    return Client(
        url,
        token,
        ca_file=ca_file,
        client_cert=client_cert,
        client_key=client_key,
        allow_http=allow_http,
    )


def connected(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of `_connect`, and their client as its first argument."""
    _, *own = inspect.signature(command).parameters.values()
    added = inspect.signature(_connect).parameters

    @wraps(command)
    def run(**arguments: Any) -> None:
        with _connect(**{name: arguments.pop(name) for name in added}) as client:
            command(client, **arguments)

    parameters = [*own, *added.values()]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def print_json(documents: object) -> None:
    from pydantic_core import to_json

    typer.echo(to_json(documents, indent=2))
