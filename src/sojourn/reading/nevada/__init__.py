"""A warranty chart, of shipments by period of return, to a table of lifetimes."""

from sojourn.reading.nevada.reader import RULES, Chart, read_chart

__all__ = ["RULES", "Chart", "read_chart"]
