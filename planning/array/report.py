"""An array plan as tables and pictures. Rows and columns count from 1 here, as on a drawing."""

from typing import Any

import numpy as np

from ...control.regulation import rows
from ...control.regulation.rows import Floats, Ints
from ...report import Chart, Page, Table
from .plan import ArrayPlan

_SHADES = "█▓▒░·"
_MOST_LABELLED = 20
_COLOURS = [[0, "#1d2733"], [0.5, "#7d8fa3"], [1, "#ffd75e"]]


def _by_electrical_row(values: Floats | Ints, wiring: Ints) -> Any:
    return np.take_along_axis(values, np.argsort(wiring, axis=0), axis=0)


def figures_table(plan: ArrayPlan) -> Table:
    found = plan.summary()
    bound, note = found["upper_bound"], "Power is in modules at full sun."
    if found["power_best"] > found["power_after"]:
        gain = found["power_best"] / found["power_before"] - 1
        note += f" The best wiring gains {gain:.2%}, which may be sensor noise; --min-gain 0 takes it."
    wirings, powers = (plan.installed, plan.wiring), (found["power_before"], found["power_after"])
    bypassed = (rows.bypassed_rows(plan.irradiance_w_m2, wiring) for wiring in wirings)
    lines = [
        ("power", *(f"{power:.5g}" for power in powers)),
        (f"share of the bound, {bound:.5g}", *(f"{power / bound:.1%}" if bound else "" for power in powers)),
        ("rows bypassed", *(", ".join(str(row + 1) for row in each) or "none" for each in bypassed)),
        ("modules moved", "", str(found["moves"])),
    ]
    return Table("Figures", ("", "before", "after"), lines, note)


def shade_table(plan: ArrayPlan) -> Table:
    """The picture, for a terminal."""
    brightest_w_m2, columns = max(plan.irradiance_w_m2.max(), 1.0), []
    for wiring in (plan.installed, plan.wiring):
        light = _by_electrical_row(plan.irradiance_w_m2, wiring)
        levels = (light / brightest_w_m2 * (len(_SHADES) - 1)).round().astype(int)
        columns.append(["".join(2 * _SHADES[level] for level in row) for row in levels])
        columns.append([f"{current:.2f}" for current in rows.row_currents(plan.irradiance_w_m2, wiring)])
    lines = [(str(row), *cells) for row, cells in enumerate(zip(*columns, strict=True), start=1)]
    header = ("row", "before", "current", "after", "current")
    return Table(
        "Shade on the electrical rows", header, lines, f"{_SHADES[0]} is dark, {_SHADES[-1]} is brightest."
    )


def wiring_table(plan: ArrayPlan) -> Table:
    lines = [
        (str(home + 1), *("·" if row == home else str(row + 1) for row in wiring))
        for home, wiring in enumerate(plan.wiring.tolist())
    ]
    header = ("row \\ column", *(str(column + 1) for column in range(plan.wiring.shape[1])))
    return Table("Wiring", header, lines, "The electrical row that each module moves to; · stays.")


def _picture(plan: ArrayPlan, title: str, wiring: Ints) -> Chart:
    count, columns = wiring.shape
    homes = _by_electrical_row(plan.installed, wiring).tolist()
    heatmap = {
        "type": "heatmap",
        "x": list(range(1, columns + 1)),
        "y": list(range(1, count + 1)),
        "z": _by_electrical_row(plan.irradiance_w_m2, wiring).tolist(),
        "text": [
            ["" if home == row else f"from {home + 1}" for home in each] for row, each in enumerate(homes)
        ],
        "texttemplate": "%{text}" if max(count, columns) <= _MOST_LABELLED else "",
        "hovertemplate": "%{z} W/m² %{text}<extra></extra>",
        "colorscale": _COLOURS,
        "zmin": 0,
        "zmax": max(float(plan.irradiance_w_m2.max()), 1.0),
        "colorbar": {"title": {"text": "W/m²"}},
        "xgap": 2,
        "ygap": 2,
    }
    ticks = {"dtick": 1 + max(count, columns) // 25, "showgrid": False}
    layout = {
        "hovermode": "closest",
        "height": 360,
        "xaxis": ticks,
        "yaxis": ticks | {"autorange": "reversed"},
    }
    return Chart(title, "column", "electrical row", [heatmap], layout)


def array_page(plan: ArrayPlan, name: str) -> Page:
    wirings = {"before": plan.installed, "after": plan.wiring}
    numbers = list(range(1, len(plan.wiring) + 1))
    bars = [
        {
            "type": "bar",
            "name": label,
            "x": numbers,
            "y": rows.row_currents(plan.irradiance_w_m2, wiring).tolist(),
        }
        for label, wiring in wirings.items()
    ]
    sections: list[Table | Chart] = [
        figures_table(plan),
        *(_picture(plan, f"Shade {label}", wiring) for label, wiring in wirings.items()),
        Chart("Row currents", "electrical row", "modules at full sun", bars),
        wiring_table(plan),
    ]
    return Page(
        f"Wiring for {name}",
        "A total-cross-tied array of {} x {} modules.".format(*plan.wiring.shape),
        sections,
    )
