"""Keeps one link connected, polled and written, without ever holding up another."""

import asyncio
from collections import deque
from collections.abc import Callable, Iterable, Mapping

from ..config.links import LinkSettings
from ..model import Setpoint
from .base import Binding, Connection, DriverError, LinkDown, Refused
from .channel import Backoff, Channel


def connection_for(settings: LinkSettings) -> Connection:
    if settings.protocol == "opcua":
        from .opcua.connection import OpcUaConnection

        return OpcUaConnection(settings)
    from .modbus.connection import ModbusConnection

    return ModbusConnection(settings)


class Link:
    """The cycle calls `poll`, waits on `polled` for as long as it can afford, then calls `write`.

    Writes go ahead of reads. Devices that have fallen silent are tried last, one per cycle.
    """

    def __init__(
        self, settings: LinkSettings, bindings: Iterable[Binding], cycle_s: float, now: Callable[[], float]
    ) -> None:
        self.settings = settings
        self.channels = {b.device.name: Channel(b, settings.timeout_s + 3 * cycle_s) for b in bindings}
        self.problem = ""
        self.polled = asyncio.Event()
        self.idle = asyncio.Event()
        self._now = now
        self._connection: Connection | None = None
        self._backoff = Backoff()
        self._wake = asyncio.Event()
        self._to_read: deque[Channel] = deque()
        self._to_write: deque[Channel] = deque()
        self._may_probe = False
        self._task: asyncio.Task[None] | None = None

    def start(self) -> None:
        self._task = asyncio.create_task(self._run())

    async def stop(self) -> None:
        # asyncua can swallow a cancellation that coincides with a reply.
        while self._task is not None and not self._task.done():
            self._task.cancel()
            await asyncio.wait([self._task], timeout=0.1)
        await self._disconnect()

    def poll(self) -> None:
        waiting = set(self._to_read)
        self._to_read.extend(c for c in self.channels.values() if not c.problem and c not in waiting)
        self._may_probe = True
        if self._to_read and self.idle.is_set():  # a link that is already behind is not waited for
            self.polled.clear()
        self._rouse()

    def write(self, setpoints: Mapping[str, Mapping[str, Setpoint]]) -> None:
        """Replaces all that is wanted of this link's devices. A device's points go out in order."""
        for name, channel in self.channels.items():
            wanted = setpoints.get(name)
            if wanted or channel.wanted:
                channel.want(wanted or {})
        self._to_write = deque(channel for channel in self.channels.values() if channel.wanted)
        if self._to_write:
            self._rouse()

    def alarms(self, link_name: str) -> dict[str, str]:
        if self.problem:
            return {f"link.{link_name}": self.problem}
        alarms = {}
        for name, channel in self.channels.items():
            if channel.problem:
                alarms[f"device.{name}"] = channel.problem
            for point, problem in channel.write_problems.items():
                alarms[f"write.{name}.{point}"] = problem
        return alarms

    def _rouse(self) -> None:
        self.idle.clear()
        self._wake.set()

    async def _run(self) -> None:
        while True:
            self.polled.set()
            self.idle.set()
            await self._wake.wait()
            self._wake.clear()
            if self._connection is None and self._now() < self._backoff.retry_at_s:
                continue
            try:
                await self._work(self._connection or await self._connect())
            except Exception as error:  # a bug in a driver must not end the link either
                self.problem = str(error) if isinstance(error, LinkDown) else f"driver failure: {error!r}"
                self._to_read.clear()
                for channel in self.channels.values():
                    channel.lose(self.problem, self._now())
                self._backoff.fail(self._now())
                self.polled.set()
                await self._disconnect()

    async def _connect(self) -> Connection:
        self._connection = connection_for(self.settings)
        await self._connection.open()
        self.problem = ""
        self._to_read = deque(self.channels.values())
        return self._connection

    async def _disconnect(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            await connection.close()

    async def _work(self, connection: Connection) -> None:
        while True:
            if self._to_write:
                await self._write(self._to_write.popleft())
            elif self._to_read:
                await self._read(connection, self._to_read.popleft())
                if not self._to_read:
                    self.polled.set()
            elif self._may_probe and (silent := self._next_probe()):
                self._may_probe = False
                await self._read(connection, silent)
                self._may_probe |= not silent.problem
            else:
                return

    def _next_probe(self) -> Channel | None:
        now_s = self._now()
        due = (c for c in self.channels.values() if c.problem and c.backoff.retry_at_s <= now_s)
        return min(due, key=lambda channel: channel.backoff.retry_at_s, default=None)

    async def _read(self, connection: Connection, channel: Channel) -> None:
        try:
            channel.session = channel.session or await connection.session(channel.binding)
            asked_s = self._now()
            channel.record(await channel.session.read(), asked_s)
            self._backoff.succeed()
        except LinkDown:
            raise
        except DriverError as error:
            channel.lose(str(error), self._now())

    async def _write(self, channel: Channel) -> None:
        for _ in range(len(channel.wanted)):
            if channel.session is None or (due := channel.next_write(self._now())) is None:
                return
            point, setpoint = due
            try:
                channel.wrote(point, setpoint, await channel.session.write(point, setpoint), self._now())
            except LinkDown:
                raise
            except Refused as error:
                channel.refused(point, setpoint, str(error), self._now())
            except DriverError as error:
                channel.lose(str(error), self._now())
