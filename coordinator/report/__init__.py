"""A study's results for people: sentences, tables, plots and the HTML report."""

from coordinator.report.findings import Findings
from coordinator.report.html import render_report
from coordinator.report.outputs import write_outputs

__all__ = ["Findings", "render_report", "write_outputs"]
