"""Reads a grid of irradiance, and plans its wiring."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ...config.problems import ConfigError, Problem, refusal
from ...config.tables import Cells
from ...control.regulation import rows
from ...control.regulation.balance import balance
from ...control.regulation.rows import Floats, Ints

_MOST_ROWS = _MOST_COLUMNS = 100
_MOST_FAULTS_SHOWN = 10
# Off line there is time for detours; fewer for larger arrays, which need them less.
_MOST_ATTEMPTS, _MODULES_TRIED = 30, 3000


@dataclass(frozen=True)
class ArrayPlan:
    """`wiring` is as installed unless `best` gains enough."""

    irradiance_w_m2: Floats
    wiring: Ints
    best: Ints

    @property
    def installed(self) -> Ints:
        return rows.as_installed(*self.wiring.shape)

    def power(self, wiring: Ints) -> float:
        return round(rows.power(self.irradiance_w_m2, wiring), 9)

    def summary(self) -> dict[str, Any]:
        return {
            "version": 1,
            "wiring": self.wiring.tolist(),
            "power_before": self.power(self.installed),
            "power_after": self.power(self.wiring),
            "moves": int((self.wiring != self.installed).sum()),
            "power_best": self.power(self.best),
            "upper_bound": round(rows.upper_bound(self.irradiance_w_m2), 9),
            "bypassed_rows": rows.bypassed_rows(self.irradiance_w_m2, self.wiring),
        }


def irradiance_grid(cells: Cells) -> Floats:
    _refuse_holes(cells)
    grid = np.array(cells.grid())
    if len(grid) > _MOST_ROWS or grid.shape[1] > _MOST_COLUMNS:
        size = "{} x {}".format(*grid.shape)
        raise refusal(cells.path, f"is {size} modules, and the limit is {_MOST_ROWS} x {_MOST_COLUMNS}")
    faults = [
        Problem(str(cells.path), None, f"row {row + 1}, column {column + 1}: {cause}")
        for (row, column), value in np.ndenumerate(grid)
        if (cause := rows.implausible(float(value)))
    ]
    if faults:
        raise ConfigError(*faults[:_MOST_FAULTS_SHOWN])
    return grid


def _refuse_holes(cells: Cells) -> None:
    """Only rows with words may be passed over. Any other that was would leave a row of modules unwired."""
    body = []
    for row in cells.rows:
        with suppress(ConfigError):
            body.append((row.line, [cells.number(row, index) for index in range(len(row.cells))]))
    filled = [[index for index, value in enumerate(values) if value is not None] for _, values in body]
    if not any(filled):
        return
    left = min(found[0] for found in filled if found)
    width = Counter(found[-1] + 1 - left for found in filled if found).most_common(1)[0][0]
    if left or all(len(values) > width for _, values in body):
        cause = f"a column with no values is left out, so the array has {width} columns"
        cells.notes.append(Problem(str(cells.path), None, cause))
    lines = [row.line for row in cells.rows]
    spacing = min((later - earlier for earlier, later in pairwise(lines)), default=1)
    for number, ((line, _), found) in enumerate(zip(body, filled, strict=True), start=1):
        if number > 1 and line - lines[lines.index(line) - 1] > spacing:
            cause = f"row {number}, column 1: the whole row is missing; fill it in, or delete the empty line"
            raise refusal(cells.path, cause, line - 1)
        if odd := set(found) ^ set(range(left, left + width)):
            what = "the grid is ragged" if min(odd) in found else "the irradiance is missing"
            cause = f"row {number}, column {min(odd) - left + 1}: {what}; other rows have {width} values"
            raise refusal(cells.path, cause, line)


def plan_array(irradiance_w_m2: Floats, min_gain: float) -> ArrayPlan:
    installed = rows.as_installed(*irradiance_w_m2.shape)
    attempts = min(_MOST_ATTEMPTS, max(1, _MODULES_TRIED // installed.size))
    best = balance(irradiance_w_m2, attempts=attempts)
    enough = rows.power(irradiance_w_m2, installed) * (1 + rows.least_gain(irradiance_w_m2, min_gain))
    return ArrayPlan(irradiance_w_m2, best if rows.power(irradiance_w_m2, best) > enough else installed, best)
