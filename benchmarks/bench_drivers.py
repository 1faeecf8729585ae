"""CPU per device read: gridloop's links, with decoding and checks, against a plain pymodbus loop.

Both read ten points of each of 200 units over four connections, on uvloop, from a server in another process.
"""

import asyncio
import json
import multiprocessing
import socket
import statistics
import tempfile
import time
from collections.abc import Awaitable, Callable
from pathlib import Path

import uvloop
from pymodbus.client import AsyncModbusTcpClient

from gridloop.runtime.fleet import Fleet
from gridloop.runtime.site import load_site

LINKS, UNITS, POINTS = 4, 50, 10
ROUNDS, REPEATS = 25, 7


class Server(asyncio.Protocol):
    def connection_made(self, transport: asyncio.Transport) -> None:
        self.transport = transport

    def data_received(self, request: bytes) -> None:
        size = 2 * request[11]
        self.transport.write(request[:5] + bytes((size + 3, request[6], 3, size)) + b"\0\1" * request[11])


def serve(listeners: list[socket.socket]) -> None:
    async def forever() -> None:
        for listener in listeners:
            await asyncio.get_running_loop().create_server(Server, sock=listener)
        await asyncio.Event().wait()

    uvloop.run(forever())


def write_site(folder: Path, ports: list[int]) -> Path:
    names = ["power_kw", *(f"own{n}" for n in range(1, POINTS))]
    points = {name: {"address": 2 * n, "type": "int32", "scale": 0.001} for n, name in enumerate(names)}
    profile = {"version": 1, "kind": "meter", "protocol": "modbus", "points": points}
    (folder / "meter.yaml").write_text(json.dumps(profile))
    meter = {"kind": "meter", "profile": "./meter.yaml", "count": UNITS, "rated_kw": 100}
    site = {
        "version": 1,
        "name": "reads",
        "links": {f"lan{port}": {"url": f"tcp://127.0.0.1:{port}", "timeout": "10s"} for port in ports},
        "devices": {f"m{port}_": meter | {"link": f"lan{port}"} for port in ports},
    }
    (folder / "site.yaml").write_text(json.dumps(site))
    return folder / "site.yaml"


async def cpu_per_read_us(one_round: Callable[[], Awaitable[object]]) -> float:
    started_s = time.process_time()
    for _ in range(ROUNDS):
        await one_round()
    return 1e6 * (time.process_time() - started_s) / (ROUNDS * LINKS * UNITS)


async def compare(site_path: Path, ports: list[int]) -> None:
    fleet = Fleet(load_site(site_path).equipment, 0.1, asyncio.get_running_loop().time)
    clients = [AsyncModbusTcpClient("127.0.0.1", port=port, retries=0, timeout=10) for port in ports]
    fleet.start()
    await asyncio.gather(fleet.poll(30), *(client.connect() for client in clients))

    async def read_units(client: AsyncModbusTcpClient) -> None:
        for unit in range(1, UNITS + 1):
            reply = await client.read_holding_registers(0, count=2 * POINTS, device_id=unit)
            assert len(reply.registers) == 2 * POINTS

    ours, theirs = [], []
    for _ in range(REPEATS):
        ours.append(await cpu_per_read_us(lambda: fleet.poll(30)))
        theirs.append(await cpu_per_read_us(lambda: asyncio.gather(*map(read_units, clients))))
    values = [sample.value for samples in fleet.samples().values() for sample in samples.values()]
    assert values == [65.537] * (LINKS * UNITS * POINTS)
    await fleet.stop()
    for client in clients:
        client.close()
    ours_us, theirs_us = statistics.median(ours), statistics.median(theirs)
    print(f"gridloop, decoded and checked: {ours_us:.1f} µs of CPU per device read")
    print(f"pymodbus, registers only:      {theirs_us:.1f} µs")
    print(f"ratio: {ours_us / theirs_us:.2f} (medians of {REPEATS} alternating runs)")


def main() -> None:
    listeners = [socket.create_server(("127.0.0.1", 0)) for _ in range(LINKS)]
    ports = [listener.getsockname()[1] for listener in listeners]
    server = multiprocessing.get_context("fork").Process(target=serve, args=(listeners,), daemon=True)
    server.start()
    try:
        with tempfile.TemporaryDirectory() as folder:
            uvloop.run(compare(write_site(Path(folder), ports), ports))
    finally:
        server.terminate()


if __name__ == "__main__":
    main()
