"""All of a site's links, as the cycle uses them."""

import asyncio
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress

from ..drivers.equipment import Equipment
from ..drivers.link import Link
from ..model import Sample, Setpoint, Value


class Fleet:
    def __init__(
        self,
        equipment: Equipment,
        cycle_s: float,
        now: Callable[[], float],
        only: Iterable[str] | None = None,
    ) -> None:
        names = set(equipment.bindings if only is None else only)
        self.links = {
            name: Link(settings, bindings, cycle_s, now)
            for name, settings in equipment.links.items()
            if (bindings := [binding for binding in equipment.on_link(name) if binding.device.name in names])
        }
        self.channels = {
            name: channel for link in self.links.values() for name, channel in link.channels.items()
        }

    def start(self) -> None:
        for link in self.links.values():
            link.start()

    async def stop(self) -> None:
        await asyncio.gather(*(link.stop() for link in self.links.values()))

    async def poll(self, deadline_s: float) -> None:
        """Returns when every link that is keeping up has been read, or at the deadline."""
        for link in self.links.values():
            link.poll()
        await _all_set((link.polled for link in self.links.values()), deadline_s)

    async def settle(self, deadline_s: float) -> None:
        """Returns when no link has anything left to do, or at the deadline."""
        await _all_set((link.idle for link in self.links.values()), deadline_s)

    def samples(self) -> dict[str, Mapping[str, Sample]]:
        return {name: channel.samples for name, channel in self.channels.items()}

    def write(self, setpoints: Mapping[str, Mapping[str, Setpoint]]) -> None:
        for link in self.links.values():
            link.write(setpoints)

    def has_taken(self, device: str, point: str, value: Value) -> bool:
        return self.channels[device].has_taken(point, value)

    def alarms(self) -> dict[str, str]:
        return {key: text for name, link in self.links.items() for key, text in link.alarms(name).items()}


async def _all_set(events: Iterable[asyncio.Event], deadline_s: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(deadline_s):
            for event in events:
                await event.wait()
