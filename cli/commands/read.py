from typing import Annotated

import typer

from ..options import Json, SiteArgument


def command(
    site_file: SiteArgument,
    device: Annotated[
        str | None, typer.Argument(metavar="[DEVICE]", help="A device or a counted group.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Read the site's devices once."""
    from ...config.problems import refusal, suggest
    from ...report import Table
    from ...runtime.api.client import ApiError
    from ...runtime.logs import configure_logging
    from ...runtime.read_once import read_site
    from ...runtime.site import load_site
    from ..output import fail, print_json, print_table

    site = load_site(site_file)
    groups = site.equipment.groups
    if device is not None and device not in (known := [*groups, *site.devices]):
        raise refusal(site_file, f"has no device '{device}'; {suggest(device, known)}")
    configure_logging()
    try:
        points = read_site(site, list(site.devices) if device is None else groups.get(device, (device,)))
    except ApiError as error:
        fail(error)
    if as_json:
        print_json(points)
    else:
        rows = [
            (name, point, "" if r["value"] is None else str(r["value"]), r["quality"], r.get("problem", ""))
            for name, readings in points.items()
            for point, r in readings.items()
        ]
        print_table(Table(site.settings.name, ("device", "point", "value", "quality", ""), rows))
    if silent := [
        name for name, readings in points.items() if all(r["value"] is None for r in readings.values())
    ]:
        fail(f"no good reading from {', '.join(silent)}")
