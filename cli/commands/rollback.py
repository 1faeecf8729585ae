from typing import Annotated

import typer

from ..options import Json, SiteArgument


def command(
    site_file: SiteArgument,
    version: Annotated[
        int | None, typer.Argument(metavar="[VERSION]", help="Default: the one before the running one.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Put an earlier version of the site back, on disk and in the running gateway."""
    from ..gateway_calls import ask_gateway, print_outcome

    print_outcome(
        ask_gateway(site_file, "POST", "/api/v1/config/rollback", {"version": version}), "applied", as_json
    )
