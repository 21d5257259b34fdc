"""The `cocfed` command, run in this process."""

from typer.testing import CliRunner

from cocfed.cli.main import app


def cocfed(*words):
    """The result of a command that succeeds, with `stdout` and `stderr`. Errors are raised."""
    result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result
