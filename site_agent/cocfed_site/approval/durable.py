"""Writing a file so that a crash leaves either its old content or its new."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tenacity import retry, retry_if_exception_type, stop_after_attempt, wait_exponential

# Windows denies the replacement of a file that another command is reading, and the reverse.
_patiently = retry(
    retry=retry_if_exception_type(PermissionError),
    stop=stop_after_attempt(10),
    wait=wait_exponential(0.005, max=0.5),
    reraise=True,
)


def write_atomically(path: Path, content: bytes, *, lasting: bool = True) -> None:
    """Replace `path` and, if it is `lasting`, have the change on the disk before returning."""
    draft = path.with_name(f".{path.name}.draft")
    with writing(path):
        try:
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                if lasting:
                    flush_to_disk(file.fileno())
            _replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)
        if lasting and os.name == "posix":
            folder = os.open(path.parent, os.O_RDONLY)
            try:
                flush_to_disk(folder)
            finally:
                os.close(folder)


def flush_to_disk(descriptor: int) -> None:
    os.fsync(descriptor)
    if sys.platform == "darwin":
        import fcntl

        # There, fsync stops at the drive's cache. A network share may not offer more.
        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


@_patiently
def _replace(draft: Path, path: Path) -> None:
    draft.replace(path)


@_patiently
def read(path: Path) -> bytes:
    """A file that another command may be replacing."""
    return path.read_bytes()


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Name `path` in an error that names no file, as that of a full disk does not."""
    try:
        yield
    except OSError as error:
        if error.errno and error.filename is None:
            error.filename = str(path)
        raise
