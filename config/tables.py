"""Reads measured and forecast series from CSV files."""

import csv
import io
import math
import statistics
from collections.abc import Iterable
from datetime import UTC
from itertools import pairwise
from pathlib import Path

from dateutil.parser import isoparse
from pydantic import Field

from ..model import Series
from .problems import refusal, suggest
from .schema import Period, Settings
from .text import read_text

MAX_BYTES = 256 * 2**20


class TableOptions(Settings):
    """How to read a table, wherever a file names one."""

    time_column: str = Field("time", description="The column that holds the time.")
    max_gap_s: Period | None = Field(
        None, alias="max_gap", description="Longer gaps are not interpolated; default: five rows."
    )


def read_series(
    path: Path, columns: Iterable[str], options: TableOptions, optional: Iterable[str] = ()
) -> dict[str, Series]:
    """The named columns, and those of `optional` that the file has. Empty cells are left out."""
    reader = csv.reader(io.StringIO(read_text(path, MAX_BYTES), newline=""))
    header = [name.strip() for name in next(reader, [])]
    wanted = [*columns, *(name for name in optional if name in header)]
    for name in (options.time_column, *wanted):
        if name not in header:
            raise refusal(path, f"has no column '{name}'; {suggest(name, header)}", 1)
    rows: dict[float, list[float]] = {}
    for cells in filter(any, reader):
        try:
            if len(cells) != len(header):
                raise ValueError(f"has {len(cells)} cells, and the header has {len(header)}")
            moment = isoparse(cells[header.index(options.time_column)].strip())
            time_s = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
            if time_s in rows:
                raise ValueError(f"{moment.isoformat()} is repeated")
            rows[time_s] = [float(cells[header.index(name)].strip() or "nan") for name in wanted]
        except ValueError as error:
            raise refusal(path, str(error), reader.line_num) from None
    if len(rows) < 2:
        raise refusal(path, "needs at least two rows")
    times_s = sorted(rows)
    max_gap_s = options.max_gap_s or 5 * statistics.median(b - a for a, b in pairwise(times_s))
    series = {}
    for index, name in enumerate(wanted):
        known_s = [time_s for time_s in times_s if math.isfinite(rows[time_s][index])]
        series[name] = Series(known_s, [rows[time_s][index] for time_s in known_s], max_gap_s)
    return series
