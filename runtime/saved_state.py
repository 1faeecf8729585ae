"""Controllers' state on disk, so that a restarted gateway carries on."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

FORMAT_VERSION = 1


@dataclass(frozen=True)
class SavedState:
    """`controllers` holds each one's `type` and `state`, as JSON data."""

    time_s: float = 0.0
    wall_s: float | None = None
    controllers: dict[str, dict[str, Any]] = field(default_factory=dict)


def state_path(state_dir: Path) -> Path:
    return state_dir / "controllers.json"


def read_state(state_dir: Path) -> SavedState:
    """Raises ValueError for a file that cannot be used, after moving it aside."""
    path = state_path(state_dir)
    try:
        data = json.loads(path.read_bytes())
        if data["version"] != FORMAT_VERSION:
            raise ValueError(f"format version {data['version']} is unknown")
        controllers = {name: dict(entry) for name, entry in data["controllers"].items()}
        return SavedState(float(data["time_s"]), float(data["wall_s"]), controllers)
    except FileNotFoundError:
        return SavedState()
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        kept = path.replace(path.with_suffix(".unreadable"))
        raise ValueError(f"saved state cannot be read ({error}); it is kept as {kept}") from None


def write_state(state_dir: Path, saved: SavedState) -> None:
    """Whole or not at all, even through a power cut."""
    path = state_path(state_dir)
    draft = path.with_suffix(".new")
    with draft.open("w", encoding="utf-8") as file:
        json.dump({"version": FORMAT_VERSION, **vars(saved)}, file)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
