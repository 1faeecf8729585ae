"""A page of tables and charts, with the chart library inside it, since sites are offline."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

_MOST_POINTS = 4000


@dataclass(frozen=True)
class Table:
    """Cells are shown as text. `passed` and `FAILED` are coloured."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""


@dataclass(frozen=True)
class Chart:
    """`traces` and `layout` are plotly.js's own."""

    title: str
    x_label: str
    y_label: str
    traces: Sequence[dict[str, Any]]
    layout: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    sections: Sequence[Table | Chart]
    passed: bool | None = None


def line(name: str, x: Sequence[Any], y: Sequence[float], **style: Any) -> dict[str, Any]:
    """A trace. A long one is thinned to each stretch's lowest and highest point, so that spikes survive."""
    kept: Sequence[int] = range(len(y))
    if len(y) > _MOST_POINTS:
        width = math.ceil(2 * len(y) / _MOST_POINTS)
        stretches = [kept[start : start + width] for start in range(0, len(y), width)]
        kept = sorted({pick(stretch, key=y.__getitem__) for stretch in stretches for pick in (min, max)})
    return {
        "name": html.escape(name),  # plotly.js reads tags in names
        "x": [x[index] if isinstance(x[index], str) else round(float(x[index]), 5) for index in kept],
        "y": [round(float(y[index]), 5) for index in kept],
        "mode": "lines",
        "line": {"width": 1.6, **style},
    }


def plotly_script() -> str:
    return (files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8")


def render_page(page: Page) -> str:
    import jinja2

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    template = environment.from_string((files(__package__) / "templates" / "page.html").read_text("utf-8"))
    return template.render(page=page, plotly=plotly_script())
