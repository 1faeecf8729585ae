"""The `gridloop` program."""

import importlib
import io
import os
import pkgutil
import re
import sys
from typing import Annotated

import typer

from .. import __version__
from . import commands

BAD_INPUT = 2


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"gridloop {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    """A microgrid controller, with a simulated plant to test it against.

    Start with: gridloop bench black-start --out out

    Exit status: 0 done; 1 an expectation failed or a device did not answer; 2 bad input.
    """


def build_app() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_root)
    plan = typer.Typer(
        no_args_is_help=True, help="Offline studies: array wiring, converter size, life cycle."
    )
    for module in pkgutil.iter_modules(commands.__path__):
        group = plan if module.name.startswith("plan_") else app
        found = importlib.import_module(f"{commands.__name__}.{module.name}")
        name = module.name.removeprefix("plan_").replace("_", "-")
        # Spelled out, or the list of commands would cut it off in mid-sentence.
        summary = re.split(r"(?<=\.)\s", " ".join((found.command.__doc__ or "").split()))[0]
        settings = getattr(found, "CONTEXT_SETTINGS", None)
        group.command(name, short_help=summary, context_settings=settings)(found.command)
    if plan.registered_commands:
        app.add_typer(plan, name="plan")
    return app


def main() -> None:
    # Our systems are small, and threads only slow them down. It must be said before numpy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may have letters that the locale lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        build_app()(prog_name="gridloop")
    except Exception as error:
        from ..config.problems import ConfigError

        if not isinstance(error, ConfigError):
            raise
        print(error, file=sys.stderr)
        sys.exit(BAD_INPUT)
