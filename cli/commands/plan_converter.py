from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..options import Json, Out
from ..table_options import table_flags

if TYPE_CHECKING:
    from ...config.tables import TableOptions


@table_flags
def command(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE.csv", help="Each side's supply less its demand: time, ac_kw, dc_kw."),
    ],
    band_kw: Annotated[
        float | None, typer.Option(metavar="KW", help="What each side balances by itself, either way.")
    ] = None,
    reliability: Annotated[
        float | None, typer.Option(metavar="SHARE", help="The share of the time to cover. Default: 0.95.")
    ] = None,
    parameters: Annotated[
        Path | None,
        typer.Option(metavar="FILE.yaml", help="Costs and other parameters. Default: the paper's."),
    ] = None,
    out: Out = None,
    as_json: Json = False,
    *,
    table: "TableOptions",
) -> None:
    """Size the converter between an AC and a DC microgrid."""
    import gc

    from ...planning.converter.inputs import read_parameters, read_record
    from ...planning.converter.study import ConverterStudy
    from ..output import make_folder, print_json, print_table, print_warnings, write_plan

    gc.disable()  # a year of minutes is millions of objects, and none of them is garbage
    settings = read_parameters(parameters, band_kw, reliability)
    record = read_record(file, table)
    print_warnings(record.notes)
    study = ConverterStudy(record, settings)
    if out is not None:
        make_folder(out)
    if as_json:
        print_json(study.summary())
    else:
        print_table(study.table())
    if out is not None:
        write_plan(out, study.summary(), study.page(file.name), as_json)
