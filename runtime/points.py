"""Readings as `read --json` and the API show them."""

from collections.abc import Iterable
from typing import Any

from ..model import Snapshot
from .fleet import Fleet


def points_document(snapshot: Snapshot, fleet: Fleet, devices: Iterable[str] | None = None) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for name in fleet.channels if devices is None else devices:
        channel = fleet.channels[name]
        write_only = {
            p
            for p, at in (channel.binding.profile.registers | channel.binding.profile.nodes).items()
            if not at.readable
        }
        document[name] = {}
        for point in channel.binding.device.points:
            if point not in write_only:
                value, quality, age_s, problem = snapshot.reading(name, point)
                shown = {"value": value, "quality": quality.value, "age_s": age_s and round(age_s, 3)}
                document[name][point] = shown | ({"problem": channel.problem or problem} if problem else {})
    return document
