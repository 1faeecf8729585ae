from ..options import Assignments, SiteArgument


def command(site_file: SiteArgument, assignments: Assignments = None) -> None:
    """Run the gateway until SIGTERM or Ctrl-C."""
    import structlog
    import uvloop

    from ...runtime.logs import configure_logging
    from ...runtime.service import serve
    from ...runtime.site import load_site

    site = load_site(site_file, assignments or ())
    configure_logging()
    for warning in site.warnings:
        structlog.get_logger().warning(str(warning))
    uvloop.run(serve(site))
