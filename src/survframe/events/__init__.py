"""The event table, its construction, and grouped operations on flat arrays."""

from survframe.events.sample import Sample
from survframe.events.segments import Segments
from survframe.events.table import EventTable
from survframe.events.tabulate import RowIndex, tabulate, tabulate_rows

__all__ = ["EventTable", "RowIndex", "Sample", "Segments", "tabulate", "tabulate_rows"]
