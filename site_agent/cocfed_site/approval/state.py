"""The state folder: a record of each study, each saved answer, and the log.

    studies/HASH.json     a `Record`, named for the study's hash
    answers/SHA256.json   an `Answer`, named for its own bytes, so it cannot change unnoticed
    log.jsonl             the journal

File names are hashes made here, so no text from the coordinator becomes a path.
"""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from filelock import FileLock, Timeout
from pydantic import Field, ValidationError

from cocfed_shared.documents.contract import Document
from cocfed_shared.documents.messages import Answer
from cocfed_shared.documents.refusals import RefusalCode
from cocfed_shared.documents.study import Assignment
from cocfed_shared.errors import Error
from cocfed_site.approval.durable import write_atomically
from cocfed_site.approval.journal import Journal

Hash = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]


class StateError(Error):
    """The state folder is in use, damaged, or from a later release."""

    code = "site_state"


class Saved(Document):
    """A saved answer: its file, and what the site needs to know without opening it.

    `settings` is the hash of the configuration that it was made under. `detail` stays here.
    """

    sha256: Hash
    messages: int
    dataset: str | None = None
    n: int | None = None
    rounds: int = 0
    refusal: RefusalCode | None = None
    detail: str
    settings: str = ""


class Record(Document):
    """One version of one study. An altered study has another hash, and so its own record.

    `assignment` is None for a study that this release cannot read. `released` counts the
    messages that may have left; once it is above zero the answer never changes.
    """

    format: Literal["cocfed-site-study/1"] = "cocfed-site-study/1"
    hash: Hash
    study: str
    assignment: Assignment | None
    received: datetime
    offline: bool = False
    withdrawn: bool = False
    status: Literal["preparing", "pending", "approved", "sent"] = "preparing"
    attempts: int = 0
    answer: Saved | None = None
    released: int = 0

    @property
    def refusal(self) -> RefusalCode | None:
        return self.answer.refusal if self.answer else None

    @property
    def detail(self) -> str:
        return self.answer.detail if self.answer else ""


class StateFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.journal = Journal(path / "log.jsonl")
        self._changing = FileLock(path / "change.lock")

    @contextmanager
    def exclusive(self) -> Iterator[None]:
        """Make the folder and hold it against other agents, until this process ends at latest."""
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        try:
            held = FileLock(self.path / "agent.lock").acquire(timeout=0)
        except Timeout:
            raise StateError(
                f"Another agent is using {self.path}. Stop it, or give each its own `state`."
            ) from None
        with held:
            for name in ("studies", "answers"):
                (self.path / name).mkdir(exist_ok=True)
            yield

    @contextmanager
    def changing(self) -> Iterator[None]:
        """Hold the records for one read and write, against a person deciding beside the agent."""
        with self._changing:
            yield

    def get(self, study_hash: str) -> Record | None:
        path = self.path / "studies" / f"{study_hash}.json"
        return _read_record(path) if path.exists() else None

    def current(self, record: Record) -> Record:
        """The record as it now stands on the disk."""
        return _read_record(self.path / "studies" / f"{record.hash}.json")

    def records(self) -> list[Record]:
        """Every record, oldest first."""
        found = map(_read_record, (self.path / "studies").glob("*.json"))
        return sorted(found, key=lambda record: record.received)

    def update(self, record: Record, **changes: Any) -> Record:
        """Store `record` with `changes`. Call it while `changing`."""
        record = record.model_copy(update=changes)
        content = record.model_dump_json(indent=2).encode()
        write_atomically(self.path / "studies" / f"{record.hash}.json", content)
        return record

    def log(self, record: Record, event: str, detail: str, **data: Any) -> None:
        with self.changing():
            self.journal.append(event, detail, record.study, record.hash, **data)

    def rounds_spent(self, dataset: str | None) -> int:
        """The rounds of every answer from `dataset` that has begun to leave, in any version."""
        answers = [record.answer for record in self.records() if record.released]
        return sum(answer.rounds for answer in answers if answer and answer.dataset == dataset)

    def save_answer(self, answer: Answer) -> str:
        content = answer.model_dump_json(exclude_none=True).encode()
        sha256 = hashlib.sha256(content).hexdigest()
        write_atomically(self.answer_path(sha256), content)
        return sha256

    def answer_path(self, sha256: str) -> Path:
        return self.path / "answers" / f"{sha256}.json"

    def load_answer(self, saved: Saved) -> Answer:
        path = self.answer_path(saved.sha256)
        content = path.read_bytes() if path.exists() else b""
        if hashlib.sha256(content).hexdigest() != saved.sha256:
            raise StateError(f"{path} is missing or was altered. Restore it from a backup.")
        return Answer.model_validate_json(content)


def _read_record(path: Path) -> Record:
    # Carrying on without a record could disclose a study twice, and would forget its rounds.
    try:
        return Record.model_validate_json(path.read_bytes())
    except ValidationError as error:
        if any(problem["type"] == "literal_error" for problem in error.errors()):
            raise StateError(f"{path} is from a later release. Upgrade cocfed.") from None
        raise StateError(f"{path} is damaged. Restore it from a backup.") from None
