"""The result of the site's own SQL query.

The query runs exactly as the site wrote it: no name from a study enters it, and the columns
are picked from its result. The transaction is never committed.
"""

from pathlib import Path

import numpy as np

from cocfed_shared.errors import InvalidInput
from cocfed_shared.files import read_secret
from cocfed_site.tables.extract import Cells, Extract, unreadable
from cocfed_site.tables.names import Selection
from cocfed_site.tables.source import Source

_CHUNK_ROWS = 10_000


def load(source: Source, selection: Selection) -> Extract:
    import sqlalchemy

    assert source.database
    assert source.query
    url = sqlalchemy.make_url(source.database.get_secret_value())
    if source.password_file:
        url = url.set(password=_password(source.password_file))
    if url.get_backend_name() == "sqlite" and not url.query.get("uri"):
        _require_file(url.database or "")
    engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
    with engine.connect() as connection:
        connection.execution_options(stream_results=True, no_parameters=True)
        with connection.exec_driver_sql(source.query) as result:
            positions = selection.locate(list(result.keys()))
            parts: dict[str, list[Cells]] = {name: [np.empty(0, object)] for name in positions}
            count = 0
            for chunk in result.partitions(_CHUNK_ROWS):
                count += len(chunk)
                for name, position in positions.items():
                    parts[name].append(np.fromiter((row[position] for row in chunk), object))
    columns = {name: np.concatenate(parts.pop(name)) for name in positions}
    return Extract(columns, np.arange(1, count + 1))


def _password(file: Path) -> str:
    try:
        return read_secret(file, "password_file")
    except InvalidInput as error:
        raise unreadable(str(error)) from None


def _require_file(path: str) -> None:
    """SQLite would create an empty database, and then report a missing table."""
    if not Path(path).is_file():
        raise unreadable(f"There is no SQLite file `{path}`. Correct `database`.")
