"""Self-contained HTML reports, for the bench and for offline studies."""

from .numbers import figure, fixed, percent
from .page import Chart, Page, Table, line, plotly_script, render_page

__all__ = ["Chart", "Page", "Table", "figure", "fixed", "line", "percent", "plotly_script", "render_page"]
