from typing import Annotated

import typer

from ..options import SiteArgument


def command(
    site_file: SiteArgument,
    order: Annotated[str, typer.Argument(metavar="CONTROLLER.ACTION", help="Such as black_start.start.")],
) -> None:
    """Give an order to a controller in the running gateway."""
    from urllib.parse import quote

    from ...config.problems import refusal
    from ...runtime.api.client import ApiError, NotRunning, call_gateway
    from ...runtime.site import load_site
    from ..output import fail

    site = load_site(site_file)
    try:
        name, _ = site.find_action(order)
    except ValueError as error:
        raise refusal(site_file, str(error)) from None
    try:
        route = f"/api/v1/commands/{quote(order)}"
        report = call_gateway(site.state_dir, "POST", route, timeout_s=30 + site.settings.cycle_s)
    except NotRunning as error:
        fail(f"{error}; start it with: gridloop run {site_file}")
    except ApiError as error:
        fail(error)
    print(": ".join(filter(None, (name, report["phase"], report["summary"]))))
    raise typer.Exit(1 if report["gave_up"] else 0)
