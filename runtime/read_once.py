"""Reads a site once. A running gateway is asked first, since many devices allow one connection."""

import asyncio
from collections.abc import Sequence
from typing import Any

from ..model import Snapshot
from .api.client import NotRunning, call_gateway
from .clock import Clock
from .fleet import Fleet
from .points import points_document
from .site import Site

_LONGEST_S = 600.0


def read_site(site: Site, devices: Sequence[str]) -> dict[str, Any]:
    try:
        points = call_gateway(site.state_dir, "GET", "/api/v1/points")
    except NotRunning:
        return asyncio.run(_read_directly(site, devices))
    return {name: points[name] for name in devices if name in points}


async def _read_directly(site: Site, devices: Sequence[str]) -> dict[str, Any]:
    clock = Clock()
    # However long the silent devices take, what the others said counts as this one reading.
    fleet = Fleet(site.equipment, _LONGEST_S, clock.now, only=devices)
    fleet.start()
    try:
        await fleet.poll(_LONGEST_S)
        await fleet.settle(_LONGEST_S)
        return points_document(Snapshot(clock.now(), clock.wall(), fleet.samples()), fleet, devices)
    finally:
        await fleet.stop()
