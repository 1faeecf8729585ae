"""The cycle: poll, snapshot, controllers, arbiter, write."""

import asyncio
import math
from collections.abc import Callable
from contextlib import suppress

from ..control import Report
from ..model import Snapshot
from .arbiter import Arbiter, Setpoints
from .clock import Clock
from .feeds import Feeds
from .fleet import Fleet
from .host import Host
from .journal import Journal
from .saved_state import SavedState, read_state, write_state
from .site import Site
from .workers import Workers

_POLL_SHARE = 0.6  # of the cycle; the rest is for deciding and writing
_FIRST_POLL_S = 1.0
_SAVE_EVERY_S = 30.0
_PROPOSAL_CYCLES = 3


class Objection(Exception):
    """A controller will not take that action just now."""


class Gateway:
    """`run` cycles until `stop`. Cancelling it instead leaves the plant as a crash would."""

    def __init__(self, site: Site, clock: Clock, workers: Workers | None = None) -> None:
        self.site = site
        self.clock = clock
        self.journal = Journal(clock)
        self.fleet = Fleet(site.equipment, site.settings.cycle_s, clock.now)
        self.snapshot = Snapshot(0.0, clock.wall(), {})
        self.setpoints: Setpoints = {}
        self.cycles = 0
        self.overruns = 0
        self.after_cycle: list[Callable[[], None]] = []
        self._workers = workers or Workers()
        self._feeds = Feeds(site)
        self._arbiter = Arbiter(site.devices, site.controllers, _PROPOSAL_CYCLES * site.settings.cycle_s)
        self.hosts = {
            name: Host(name, entry, self._arbiter, self._workers, self.journal)
            for name, entry in site.controllers.items()
        }
        self._stopping = asyncio.Event()
        self._state_alarms: dict[str, str] = {}
        self._saving: asyncio.Task[None] | None = None
        self._saved_s = 0.0
        self._restore()

    @property
    def reports(self) -> dict[str, Report]:
        return {name: host.report for name, host in self.hosts.items()}

    def command(self, order: str, by: str = "operator") -> None:
        """Queues CONTROLLER.ACTION for the next cycle. Raises ValueError or Objection."""
        name, action = self.site.find_action(order)
        host = self.hosts[name]
        if objection := host.entry.controller.objection(action, host.state):
            raise Objection(objection)
        self.journal.add("command", by, order)
        host.actions.append(action)

    def stop(self) -> None:
        self._stopping.set()

    async def run(self) -> None:
        self.fleet.start()
        await self._feeds.refresh()
        refreshing = asyncio.create_task(self._feeds.keep_fresh())
        try:
            await self._cycle_until_stopped()
            await self._leave_safe()
        finally:
            refreshing.cancel()
            self._workers.close()
            await self.fleet.stop()

    async def _cycle_until_stopped(self) -> None:
        cycle_s = self.site.settings.cycle_s
        # Controllers should not start blind, yet an absent device must not hold them up for long.
        await self.fleet.poll(_FIRST_POLL_S)
        await self.fleet.settle(_FIRST_POLL_S)
        first_s, tick = self.clock.now(), 0
        while not self._stopping.is_set():
            await self.fleet.poll(_POLL_SHARE * cycle_s)
            self._decide(round(first_s + tick * cycle_s, 6))
            # A late cycle is never made up for: missed ticks are dropped.
            following = max(tick + 1, math.ceil((self.clock.now() - first_s) / cycle_s - 0.1))
            self.overruns += following > tick + 1
            tick = following
            with suppress(TimeoutError):
                async with asyncio.timeout(first_s + tick * cycle_s - self.clock.now()):
                    await self._stopping.wait()

    def _decide(self, time_s: float) -> None:
        self.snapshot = Snapshot(time_s, self.clock.wall(), self.fleet.samples())
        alarms = self.fleet.alarms() | self._feeds.alarms | self._state_alarms
        for host in self.hosts.values():
            host.step(self.snapshot, self._feeds.tables, self.reports)
            alarms |= host.alarms
        self._write(time_s)
        self.journal.set_alarms(alarms)
        self.cycles += 1
        is_due = any(host.has_news or time_s - self._saved_s >= _SAVE_EVERY_S for host in self.hosts.values())
        if is_due and (self._saving is None or self._saving.done()):
            self._saving = asyncio.create_task(self._save())
        for listener in self.after_cycle:
            listener()

    def _write(self, time_s: float) -> None:
        self.setpoints = self._arbiter.decide(time_s, self.fleet.has_taken)
        self.fleet.write(self.setpoints)

    async def _leave_safe(self) -> None:
        deadline_s = 2 * max(link.settings.timeout_s for link in self.fleet.links.values()) + 1
        await self.fleet.settle(deadline_s)
        self._arbiter.withdraw_all()
        self._write(self.clock.now())
        await self.fleet.settle(deadline_s)
        for device, points in self.setpoints.items():
            for point, setpoint in points.items():
                if not self.fleet.has_taken(device, point, setpoint.value):
                    self.journal.add(
                        "alarm", f"write.{device}.{point}", "stopped before it took its safe value"
                    )
        if self._saving is not None:
            await self._saving
        if self.hosts:
            await self._save()

    def _restore(self) -> None:
        try:
            saved = read_state(self.site.state_dir)
            away_s = 0.0 if saved.wall_s is None else max(0.0, self.clock.wall() - saved.wall_s)
            self.clock.set(saved.time_s + away_s)
            for name, host in self.hosts.items():
                host.restore(saved.controllers.get(name, {}))
        except (OSError, ValueError) as error:
            self._state_alarms["state.restore"] = f"controllers start afresh: {error}"

    async def _save(self) -> None:
        self._saved_s = self.clock.now()
        for host in self.hosts.values():
            host.has_news = False
        try:
            saved = SavedState(
                self._saved_s, self.clock.wall(), {name: h.dump() for name, h in self.hosts.items()}
            )
            await asyncio.to_thread(write_state, self.site.state_dir, saved)
        except (OSError, ValueError, TypeError) as error:
            self._state_alarms["state.save"] = f"state cannot be saved: {error}"
        else:
            self._state_alarms.pop("state.save", None)
