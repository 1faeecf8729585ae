"""Results go to standard output; progress, warnings and logs to standard error."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

import rich.box
import rich.table
import typer
from rich.console import Console
from rich.progress import Progress
from rich.text import Text

from ..config.problems import Problem, refusal
from ..report import Page, Table, render_page

_STYLES = {"passed": "green", "good": "green", "FAILED": "bold red", "bad": "red", "stale": "yellow"}
_PIPED_WIDTH = 200


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=2))


def print_table(table: Table) -> None:
    shown = rich.table.Table(box=rich.box.SIMPLE_HEAD, title=Text(table.title, "bold"), title_justify="left")
    for name in table.header:
        shown.add_column(Text(name), overflow="fold")
    for row in table.rows:
        shown.add_row(*(Text(cell, _STYLES.get(cell, "")) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else _PIPED_WIDTH)
    console.print(shown)
    if table.note:
        console.print(Text(table.note + "\n", "dim"))


def print_warnings(warnings: Iterable[Problem]) -> None:
    for warning in dict.fromkeys(warnings):
        print(f"warning: {warning}", file=sys.stderr)


def fail(message: object) -> NoReturn:
    """It ran, but did not get what it needed."""
    print(message, file=sys.stderr)
    raise typer.Exit(1)


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise refusal(path, f"cannot be used as a folder: {error.strerror}") from None


@contextmanager
def writing_results(out: Path, as_json: bool) -> Iterator[None]:
    """Around whatever fills an --out folder."""
    make_folder(out)
    try:
        yield
    except OSError as error:
        raise refusal(out, f"the results cannot be written: {error.strerror}") from None
    if not as_json:
        print(f"report: {out / 'report.html'}")


def write_plan(out: Path, summary: Any, page: Page, as_json: bool) -> None:
    with writing_results(out, as_json):
        (out / "summary.json").write_text(json.dumps(summary, indent=2) + "\n", "utf-8")
        (out / "report.html").write_text(render_page(page), "utf-8")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float, float], None]]:
    """Yields a function that takes the work done and the work in all. The bar appears at its first call."""
    progress = Progress(console=Console(stderr=True), refresh_per_second=4)
    task = progress.add_task(label.replace("[", r"\["))

    def advance(done: float, total: float) -> None:
        progress.start()
        progress.update(task, completed=done, total=total)

    try:
        yield advance
    finally:
        if progress.live.is_started:
            progress.stop()
