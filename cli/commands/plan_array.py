from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..options import Json, Out
from ..table_options import cell_flags

if TYPE_CHECKING:
    from ...config.tables import CellOptions


@cell_flags
def command(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="Each module's irradiance in W/m², as a grid with no header."),
    ],
    min_gain: Annotated[
        float,
        typer.Option("--min-gain", metavar="SHARE", help="For a smaller gain the array is left alone."),
    ] = 0.01,
    out: Out = None,
    as_json: Json = False,
    *,
    table: "CellOptions",
) -> None:
    """Find the wiring that gets the most out of a shaded PV array."""

    from ...config.problems import refusal
    from ...config.tables import read_cells
    from ...planning.array.plan import irradiance_grid, plan_array
    from ...planning.array.report import array_page, figures_table, shade_table, wiring_table
    from ..output import make_folder, print_json, print_table, print_warnings, write_plan

    if not 0 <= min_gain <= 1:
        raise refusal("--min-gain", f"{min_gain:g} is not a share from 0 to 1; write 2% as 0.02")
    cells = read_cells(file, table)
    plan = plan_array(irradiance_grid(cells), min_gain)
    print_warnings(cells.notes)
    if out is not None:
        make_folder(out)
    if as_json:
        print_json(plan.summary())
    else:
        for shown in (figures_table(plan), shade_table(plan), wiring_table(plan)):
            print_table(shown)
    if out is not None:
        write_plan(out, plan.summary(), array_page(plan, file.name), as_json)
