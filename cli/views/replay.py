"""A replay's findings as tables, JSON and CSV."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...model import Setpoint
from ...report import Table
from ...runtime.history.replay import Difference, Stretch
from ...runtime.history.spreadsheet import csv_file, iso_time
from ...runtime.orders import spell
from ..output import print_table

_COLUMNS = ("time", "point", "recorded", "recorded_source", "replayed", "replayed_source")


def _row(difference: Difference) -> list[Any]:
    sides = [(s.value, s.source) if s else (None, None) for s in (difference.recorded, difference.replayed)]
    return [iso_time(difference.wall_s), difference.target, *sides[0], *sides[1]]


@contextmanager
def differences_file(path: Path) -> Iterator[Callable[[Difference], None]]:
    with csv_file(path) as write:
        write(_COLUMNS)
        yield lambda difference: write(_row(difference))


def replay_document(stretches: Sequence[Stretch]) -> dict[str, Any]:
    return {
        "identical": bool(stretches) and not any(stretch.differing_cycles for stretch in stretches),
        "cycles": sum(stretch.cycles for stretch in stretches),
        "stretches": [
            {
                "from": iso_time(stretch.from_wall_s),
                "until": iso_time(stretch.until_wall_s),
                "recorded_version": stretch.recorded_version,
                "same_site": stretch.is_same_site,
                "cycles": stretch.cycles,
                "setpoints": stretch.setpoints,
                "differing_cycles": stretch.differing_cycles,
                "first_differences": [
                    dict(zip(_COLUMNS, _row(d), strict=True)) for d in stretch.examples.values()
                ],
                "notes": stretch.notes,
            }
            for stretch in stretches
        ],
    }


def _said(setpoint: Setpoint | None) -> str:
    return "none" if setpoint is None else f"{spell(setpoint.value)} ({setpoint.source})"


def print_stretches(stretches: Sequence[Stretch]) -> None:
    rows = [
        (
            iso_time(stretch.from_wall_s),
            f"{stretch.until_wall_s - stretch.from_wall_s:.1f} s",
            str(stretch.recorded_version or "?"),
            "the same" if stretch.is_same_site else "this file",
            f"{stretch.cycles:,}",
            f"{stretch.differing_cycles:,}",
        )
        for stretch in stretches
    ]
    header = ("from", "for", "version", "replayed with", "cycles", "differing")
    notes = " ".join(dict.fromkeys(note for stretch in stretches for note in stretch.notes))
    print_table(Table("Stretches at full rate", header, rows, notes))
    if examples := [difference for stretch in stretches for difference in stretch.examples.values()]:
        shown = [(iso_time(d.wall_s), d.target, _said(d.recorded), _said(d.replayed)) for d in examples]
        print_table(Table("Each point's first difference", ("time", "point", "recorded", "replayed"), shown))
    cycles, differing = (sum(getattr(s, name) for s in stretches) for name in ("cycles", "differing_cycles"))
    setpoints = sum(stretch.setpoints for stretch in stretches)
    print(
        f"{differing:,} of {cycles:,} cycles differ"
        if differing
        else f"identical: {setpoints:,} setpoints in {cycles:,} cycles"
    )
