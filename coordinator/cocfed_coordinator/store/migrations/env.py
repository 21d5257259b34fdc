"""Alembic's entry point. `store.migrate` owns the connection and the transaction."""

from alembic import context

from cocfed_coordinator.store.migrate import VERSION_TABLE

context.configure(
    connection=context.config.attributes["connection"],
    version_table=VERSION_TABLE,
    transactional_ddl=True,
)
context.run_migrations()
