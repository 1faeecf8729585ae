"""Feeds are tables, such as forecasts, that something else keeps up to date for the gateway."""

from pathlib import Path

from pydantic import Field

from .tables import TableOptions


class FeedSettings(TableOptions):
    file: Path | None = Field(
        None, description="Relative to the site file; default: STATE_DIR/feeds/NAME.csv."
    )
    columns: dict[str, str] = Field(
        {}, description="The file's name for a column, where it differs from ours."
    )


def default_feed_path(state_dir: Path, name: str) -> Path:
    return state_dir / "feeds" / f"{name}.csv"
