from typing import Annotated

import typer

from ..options import SiteArgument

# So that -500 is a value, not an option.
CONTEXT_SETTINGS = {"ignore_unknown_options": True}


def command(
    site_file: SiteArgument,
    target: Annotated[str, typer.Argument(metavar="DEVICE.POINT", help="Such as bess1.setpoint_kw.")],
    given: Annotated[
        str, typer.Argument(metavar="VALUE", help="A number, true or false, a name, or a list like 1,2,3.")
    ],
    lasting: Annotated[
        str | None,
        typer.Option("--for", metavar="DURATION", help="How long the gateway keeps it up. Default: 10min."),
    ] = None,
) -> None:
    """Set a point: as an override if the gateway runs, else by one direct write."""
    import asyncio
    from urllib.parse import quote

    from ...config.durations import parse_duration
    from ...config.problems import refusal
    from ...runtime.api.client import ApiError, NotRunning, call_gateway
    from ...runtime.logs import configure_logging
    from ...runtime.orders import checked_value
    from ...runtime.site import load_site
    from ...runtime.write_once import write_directly
    from ..output import fail
    from ..readings import spell

    site = load_site(site_file)
    try:
        parse_duration(lasting or "10min")
    except ValueError as error:
        raise refusal("--for", str(error)) from None
    try:
        device, point, value = checked_value(site.devices, target, given)
    except (LookupError, ValueError) as error:
        raise refusal(site_file, str(error)) from None
    body = {"value": value, "for": lasting or "10min"}
    try:
        route = f"/api/v1/overrides/{quote(target)}"
        reply = call_gateway(site.state_dir, "PUT", route, body, timeout_s=30 + site.settings.cycle_s)
        is_taken, detail = reply["status"] == "taken", reply["detail"]
    except ApiError as error:
        if error.status in (400, 404):
            raise refusal("the running gateway", str(error)) from None
        fail(error)
    except NotRunning:
        if lasting is not None:
            cause = "no gateway is running to end it; start one, or drop --for to write a value that stays"
            raise refusal(f"--for {lasting}", cause) from None
        configure_logging()
        is_taken, detail = asyncio.run(write_directly(site, device, point, value))
    if not is_taken:
        fail(f"{target} = {spell(value)}: {detail}")
    print(f"{target} = {spell(value)}: {detail}")
