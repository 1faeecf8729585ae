"""History as CSV."""

import heapq
import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from ...config.problems import refusal
from .cycles import decode_cycles
from .readings import SetpointChange, SetpointWatch, decode_readings
from .spreadsheet import csv_file, iso_time
from .store import CYCLES, READINGS, Reader, history_path, open_history

PARTS = ("readings", "setpoints", "events")


@dataclass(frozen=True)
class Selection:
    """`points` are patterns such as `bess.*`; none means all."""

    from_wall_s: float = -math.inf
    until_wall_s: float = math.inf
    parts: Collection[str] = PARTS
    points: tuple[str, ...] = ()
    full_rate: bool = False


class Row(NamedTuple):
    time: float
    kind: str
    device: str = ""
    point: str = ""
    value: Any = None
    quality: str = ""
    source: str = ""
    text: str = ""


class Exported(NamedTuple):
    rows: int
    damaged_batches: int


def export_history(state_dir: Path, out: Path, selection: Selection, wide: bool = False) -> Exported:
    """A `wide` table has the readings alone, one column for each point."""
    if out.resolve() == history_path(state_dir).resolve():
        raise refusal(out, "is the history itself; choose another file")
    count = 0
    with open_history(state_dir) as reader, csv_file(out) as write:
        for count, row in enumerate((_wide if wide else _long)(reader, selection)):  # noqa: B007
            write(row)
    return Exported(count, len(reader.damaged))


def _long(reader: Reader, selection: Selection) -> Iterator[tuple[Any, ...]]:
    yield Row._fields
    span = selection.from_wall_s, selection.until_wall_s
    events = (
        Row(entry.wall_s, entry.kind, source=entry.source, text=entry.text)
        for entry in (reader.events(*span) if "events" in selection.parts else ())
    )
    merged = heapq.merge(_point_rows(reader, selection), events, key=attrgetter("time"))
    for wall_s, rows in groupby(merged, key=attrgetter("time")):
        time = iso_time(wall_s)
        yield from ((time, *row[1:]) for row in rows)


def _wide(reader: Reader, selection: Selection) -> Iterator[tuple[Any, ...]]:
    def readings() -> Iterator[Row]:
        return (row for row in _point_rows(reader, selection) if row.kind == "reading")

    columns = list(dict.fromkeys((row.device, row.point) for row in readings()))
    yield "time", *map(".".join, columns)
    for wall_s, rows in groupby(readings(), key=attrgetter("time")):
        values = {(row.device, row.point): row.value for row in rows}
        yield iso_time(wall_s), *map(values.get, columns)


def _point_rows(reader: Reader, selection: Selection) -> Iterator[Row]:
    @cache
    def is_wanted(kind: str, device: str, point: str) -> bool:
        matches = (fnmatchcase(f"{device}.{point}", p) or fnmatchcase(device, p) for p in selection.points)
        return f"{kind}s" in selection.parts and (not selection.points or any(matches))

    if {"readings", "setpoints"} & set(selection.parts):
        for row in (_full_rate_rows if selection.full_rate else _steady_rows)(reader, selection):
            if selection.from_wall_s <= row.time <= selection.until_wall_s and is_wanted(*row[1:4]):
                yield row


def _steady_rows(reader: Reader, selection: Selection) -> Iterator[Row]:
    for batch in reader.batches([READINGS], selection.from_wall_s, selection.until_wall_s):
        frames, changes = decode_readings(batch)
        readings = (
            Row(frame.wall_s, "reading", *column, frame.values[index], frame.quality(index).value)
            for frame in frames
            for index, column in enumerate(frame.columns)
        )
        yield from heapq.merge(readings, map(_setpoint_row, changes), key=attrgetter("time"))


def _full_rate_rows(reader: Reader, selection: Selection) -> Iterator[Row]:
    watch, expected = SetpointWatch(), ("", 0)
    for batch in reader.batches([CYCLES], selection.from_wall_s, selection.until_wall_s):
        for cycle in decode_cycles(batch):
            snapshot = cycle.snapshot
            for device, samples in snapshot.samples.items():
                for point in samples:
                    value, quality, _, problem = snapshot.reading(device, point)
                    yield Row(snapshot.wall_s, "reading", device, point, value, quality.value, "", problem)
            if (cycle.run, cycle.number) != expected:
                watch = SetpointWatch()
            expected = cycle.run, cycle.number + 1
            yield from map(_setpoint_row, watch.changes(snapshot.wall_s, cycle.setpoints, with_drift=True))


def _setpoint_row(change: SetpointChange) -> Row:
    clipped = change.clipped_by and f"clipped by {change.clipped_by}"
    text = "let go" if change.value is None else "; ".join(filter(None, (change.reason, clipped)))
    return Row(change.wall_s, "setpoint", change.device, change.point, change.value, "", change.source, text)
