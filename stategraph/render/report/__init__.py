"""A model and its answers on one HTML page, which needs no other file and runs no script."""

from stategraph.render.report.findings import Findings, find
from stategraph.render.report.page import ReportPage, page_of

__all__ = ["Findings", "ReportPage", "find", "page_of"]
