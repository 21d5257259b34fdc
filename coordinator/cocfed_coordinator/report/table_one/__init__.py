"""The report of a `mean` study: the usual Table 1, and what in it deserves a second look."""

from cocfed_coordinator.report.findings import Findings
from cocfed_coordinator.report.table_one.layout import TableOne

__all__ = ["TableOne", "table_of"]


def table_of(findings: Findings) -> TableOne | None:
    """None unless the study is descriptive."""
    model = findings.model
    return TableOne(model, findings.summaries) if model and model.traits.descriptive else None
