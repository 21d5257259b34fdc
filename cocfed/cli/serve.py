"""`cocfed serve`: run the coordinator."""

from typing import Annotated

import typer


def serve(
    host: Annotated[
        str, typer.Option(help="The address to listen on. Put TLS in front of any but loopback.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65_535, help="The port to listen on.")] = 8000,
    workers: Annotated[int, typer.Option(min=1, help="Processes that share the port.")] = 1,
) -> None:
    """Run the coordinator.

    It keeps its data in COCFED_DATABASE_URL, by default the SQLite file cocfed.db in this folder.
    Unless COCFED_ADMIN_TOKEN is set, the first start makes an admin token and shows it once.
    """
    from cocfed_coordinator import server

    server.serve(host, port, workers)
