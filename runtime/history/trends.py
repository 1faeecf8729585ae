"""Recent readings, thinned for a chart."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .readings import decode_readings
from .store import history_path, open_history

_MOST_BATCHES = 240


def read_trends(state_dir: Path, targets: Sequence[str], from_wall_s: float) -> dict[str, Any]:
    """Blocks. Each DEVICE.POINT gets a value, or null, for each of `wall_s`."""
    walls_s: list[float] = []
    series: dict[str, list[Any]] = {target: [] for target in targets}
    if history_path(state_dir).is_file():
        with open_history(state_dir) as reader:
            for batch in reader.latest_readings(from_wall_s, _MOST_BATCHES):
                for frame in decode_readings(batch)[0]:
                    values = dict(zip(frame.columns, frame.values, strict=True))
                    walls_s.append(frame.wall_s)
                    for target, found in series.items():
                        device, _, point = target.partition(".")
                        found.append(values.get((device, point)))
    return {"wall_s": walls_s, "series": series}
