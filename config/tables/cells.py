"""Tables that are not series over time, such as a grid of irradiance or a register list."""

import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ..problems import Problem
from .names import same_column, split_unit
from .numbers import Numbers, decimal_mark, is_number
from .options import CellOptions
from .rows import Row, Source, open_table

MAX_CELLS = 2_000_000


class Cells:
    """`rows` are all that are not empty, titles and headers among them. `notes` are for the user."""

    def __init__(self, source: Source) -> None:
        self.path = source.path
        self.rows: list[Row] = []
        self.notes: list[Problem] = source.notes
        self._source = source
        count = 0
        for row in source.rows:
            self.rows.append(row)
            if (count := count + len(row.cells)) > MAX_CELLS:
                raise source.refusal(f"has more than the limit of {MAX_CELLS:,} cells", row.line)
        if not self.rows:
            raise source.refusal("is empty")
        # A title's "version 1.2" says nothing about the table's decimal mark.
        filled = [sum(map(bool, row.cells)) for row in self.rows]
        usual = Counter(filled).most_common(1)[0][0]
        body = (row for row, size in zip(self.rows, filled, strict=True) if size > usual / 2)
        self._numbers = Numbers(source, decimal_mark(cell for row in body for cell in row.cells))

    def number(self, row: Row, index: int) -> float | None:
        """A cell's number, or None if it is empty or says "unknown". Anything else is a ConfigError."""
        value, unit = self._numbers.read(row.cell(index), row.line, str(index + 1))
        if unit is not None:
            value = value * unit.factor + unit.offset
        return None if math.isnan(value) else value

    def column(self, header: Row, *names: str) -> int | None:
        """Where the header has the first of these names, in any case and spacing."""
        for name in names:
            fits = [same_column(name, cell) for cell in header.cells]
            if max(fits):
                return fits.index(max(fits))
        return None

    def grid(self) -> list[list[float]]:
        """The table as a full rectangle of numbers, without the titles and labels around it."""
        numeric = [[i for i, cell in enumerate(row.cells) if is_number(cell)] for row in self.rows]
        widest = max(map(len, numeric))
        inside = [at for at, found in enumerate(numeric) if len(found) > widest / 2]
        if not inside:
            raise self._source.refusal("holds no numbers")
        first, last = inside[0], inside[-1]
        if last > first and self.rows[last].cells[0].casefold().startswith(("total", "sum", "mean", "av")):
            last -= 1
        spans = Counter((found[0], found[-1]) for found in numeric[first : last + 1] if found)
        left, right = spans.most_common(1)[0][0]
        # A row of the grid's own width beside it is a damaged row of it, unless it is all words.
        while first and self._damaged(self.rows[first - 1], left, right):
            first -= 1
        while last + 1 < len(self.rows) and last == inside[-1] and is_number(self.rows[last + 1].cell(left)):
            last += 1
        rows = self.rows[first : last + 1]
        for row in (*self.rows[:first], *self.rows[last + 1 :])[:3]:
            self._source.note(f"'{next(filter(None, row.cells))[:40]}' is not part of the grid", row.line)
        grid = [self._grid_row(row, left, right) for row in rows]
        if len(grid) > 1 and len(grid[0]) > 2 and _counts(grid[0]):
            raise self._source.refusal("this row numbers the columns; a grid has no header", rows[0].line)
        if len(grid) > 2 and len(grid[0]) > 1 and _counts([values[0] for values in grid]):
            raise self._source.refusal("the first column numbers the rows; remove it", rows[0].line)
        said = {split_unit(cell)[1] for row in self.rows[:first] for cell in row.cells}
        factor = next((unit.factor for unit in said if unit and unit.ours == "W/m²"), 1.0)
        return [[value * factor for value in values] for values in grid]

    @staticmethod
    def _damaged(row: Row, left: int, right: int) -> bool:
        cells = [row.cell(index) for index in range(left, right + 1)]
        return is_number(cells[0]) or (all(cells) and len(cells) > 2 and any(map(is_number, cells)))

    def _grid_row(self, row: Row, left: int, right: int) -> list[float]:
        found = [index for index, cell in enumerate(row.cells) if is_number(cell)]
        if found and (found[0] < left or found[-1] > right):
            raise self._source.refusal(
                f"has numbers outside the {right - left + 1} columns of the rest", row.line
            )
        values = []
        for index in range(left, right + 1):
            if (value := self.number(row, index)) is None:
                cause = f"column {index + 1} has no value; the other rows have {right - left + 1}"
                raise self._source.refusal(cause, row.line)
            values.append(value)
        return values


def _counts(values: Sequence[float]) -> bool:
    return values[0] in (0, 1) and all(value == values[0] + at for at, value in enumerate(values))


def read_cells(path: Path, options: CellOptions | None = None) -> Cells:
    return Cells(open_table(path, options or CellOptions()))
