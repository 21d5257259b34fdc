"""The schema of release 0.1."""

from typing import Any

from alembic import op
from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    DateTime,
    ForeignKeyConstraint,
    Integer,
    LargeBinary,
    PrimaryKeyConstraint,
    Text,
    UniqueConstraint,
)
from sqlalchemy.schema import SchemaItem

revision = "0001"
down_revision = None

_PARENTS = {
    "account_id": "accounts",
    "study_id": "studies",
    "analysis_id": "analyses",
    "partition_id": "partitions",
}


def upgrade() -> None:
    _table(
        "accounts",
        {"id": Integer, "is_site": Boolean, "name": Text, "role": Text, "created_at": DateTime},
        optional={"last_contact": DateTime, "agent_state": Text, "agent_version": Text},
        unique=["is_site", "name"],
    )
    _table(
        "tokens",
        {"id": Integer, "account_id": Integer, "sha256": Text, "created_at": DateTime},
        optional={"expires_at": DateTime, "revoked_at": DateTime},
        unique=["sha256"],
        indexes=[["account_id"]],
    )
    _table(
        "studies",
        {"id": Text, "settings": JSON, "terms": JSON, "state": Text, "created_at": DateTime},
        optional={"failure": Text, "deadline": DateTime, "finished_at": DateTime},
        indexes=[["state"]],
    )
    _table(
        "readers",
        {"study_id": Text, "account_id": Integer, "position": Integer},
        key=["study_id", "account_id"],
    )
    _table(
        "invitations",
        {
            "study_id": Text,
            "account_id": Integer,
            "position": Integer,
            "state": Text,
            "rounds_received": Integer,
        },
        optional={"refusal_code": Text, "refusal_message": Text},
        key=["study_id", "account_id"],
        indexes=[["study_id", "state"], ["account_id", "state"]],
    )
    _table(
        "summaries",
        {
            "study_id": Text,
            "account_id": Integer,
            "n": BigInteger,
            "theta": LargeBinary,
            "v": LargeBinary,
            "q": LargeBinary,
            "redrawn": Integer,
        },
        optional={"replicates": LargeBinary, "scheme": Text},
        key=["study_id", "account_id"],
    )
    _table(
        "analyses",
        {
            "id": Integer,
            "study_id": Text,
            "key": Text,
            "requests": JSON,
            "state": Text,
            "attempts": Integer,
            "created_at": DateTime,
        },
        optional={"lease_until": DateTime, "failure": JSON},
        unique=["study_id", "key"],
        indexes=[["state"]],
    )
    _table(
        "partitions",
        {"id": Integer, "analysis_id": Integer, "method": Text, "document": Text},
        unique=["analysis_id", "method"],
    )
    _table(
        "rounds",
        {"partition_id": Integer, "position": Integer, "document": Text},
        key=["partition_id", "position"],
    )
    _table(
        "audit",
        {"id": Integer, "at": DateTime, "action": Text},
        optional={"actor": Text, "role": Text, "study": Text, "detail": Text, "request_id": Text},
        indexes=[["study"]],
    )


def _table(
    table: str,
    required: dict[str, Any],
    *,
    optional: dict[str, Any] | None = None,
    key: list[str] | None = None,
    unique: list[str] | None = None,
    indexes: list[list[str]] | None = None,
) -> None:
    items: list[SchemaItem] = [
        Column(name, kind, nullable=name not in required)
        for name, kind in (required | (optional or {})).items()
    ]
    items.append(PrimaryKeyConstraint(*(key or ["id"]), name=f"pk_{table}"))
    items += [
        ForeignKeyConstraint([name], [f"{parent}.id"], name=f"fk_{table}_{name}")
        for name, parent in _PARENTS.items()
        if name in required
    ]
    if unique:
        items.append(UniqueConstraint(*unique, name="_".join(["uq", table, *unique])))
    op.create_table(table, *items)
    for columns in indexes or []:
        op.create_index("_".join(["ix", table, *columns]), table, columns)
