"""The schema of release 0.2: an answer belongs to a pass, and all that 0.1 stored is pass 1."""

from alembic import op
from sqlalchemy import JSON, Boolean, Column, Integer, LargeBinary, false

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("studies", _pass_number())
    for table in ("invitations", "summaries"):
        with op.batch_alter_table(table) as batch:
            batch.add_column(_pass_number())
            batch.drop_constraint(f"pk_{table}", type_="primary")
            batch.create_primary_key(f"pk_{table}", ["study_id", "account_id", "pass_number"])
    op.add_column("invitations", Column("reasons", JSON))
    op.add_column("invitations", Column("anchor", LargeBinary))
    op.add_column(
        "invitations", Column("can_continue", Boolean, nullable=False, server_default=false())
    )


def _pass_number() -> Column[int]:
    return Column("pass_number", Integer, nullable=False, server_default="1")
