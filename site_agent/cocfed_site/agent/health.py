"""Whether an agent is in contact, for a container's health check. Imports nothing heavy."""

import time
from pathlib import Path

from cocfed_site.approval import durable

_FILE = "healthy-until"
_GRACE_SECONDS = 120


def note_contact(state: Path, poll_seconds: float) -> None:
    """Vouch for the agent for a few polls. A crash may lose this file, so it is not synced."""
    until = f"{time.time() + 3 * poll_seconds + _GRACE_SECONDS:.0f}\n"
    durable.write_atomically(state / _FILE, until.encode(), lasting=False)


def note_stop(state: Path) -> None:
    (state / _FILE).unlink(missing_ok=True)


def in_contact(state: Path) -> bool:
    try:
        return time.time() < float(durable.read(state / _FILE))
    except (FileNotFoundError, ValueError):
        return False
