from typing import Annotated

import typer

from ..options import SiteArgument


def command(
    site_file: SiteArgument,
    span: Annotated[str, typer.Option("--for", metavar="DURATION", help="At most 24h.")] = "5min",
) -> None:
    """Have the running gateway record every cycle for a while, for export and replay."""
    from ..gateway_calls import ask_gateway

    ask_gateway(site_file, "POST", "/api/v1/recordings", {"for": span})
    print(f"recording every cycle for {span}")
