"""A study's results for people: sentences, tables, plots and the HTML report."""

from cocfed_coordinator.report.findings import Findings
from cocfed_coordinator.report.html import render_report
from cocfed_coordinator.report.outputs import write_outputs

__all__ = ["Findings", "render_report", "write_outputs"]
