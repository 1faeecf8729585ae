"""A running gateway under a dashboard's and an editor's load: punctuality, memory and writes to disk.

Fifty Modbus devices of ten changing points, polled every 100 ms, with history at its defaults.
"""

import asyncio
import multiprocessing
import random
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

import uvloop
from prometheus_client.parser import text_string_to_metric_families

from gridloop.runtime.api.client import ApiError, NotRunning, call_gateway

DEVICES, LINKS, POINTS, RELOADS, WATCHED_S = 50, 5, 10, 100, 20.0
Figures = dict[tuple[str, ...], float]


class Devices(asyncio.Protocol):
    """Answers every read with noise, and acknowledges every write."""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = transport

    def data_received(self, request: bytes) -> None:
        transaction, _, _, unit, function, _, count = struct.unpack(">HHHBBHH", request[:12])
        answer = request[7:12]
        if function == 3:
            words = random.choices(range(5000, 6000), k=count)
            answer = struct.pack(f">BB{count}H", function, 2 * count, *words)
        self.transport.write(struct.pack(">HHHB", transaction, 0, len(answer) + 1, unit) + answer)


def serve(listeners: list[socket.socket]) -> None:
    async def forever() -> None:
        for listener in listeners:
            await asyncio.get_running_loop().create_server(Devices, sock=listener)
        await asyncio.Event().wait()

    uvloop.run(forever())


def write_site(folder: Path, ports: list[int], http_port: int) -> Path:
    points = "".join(f"  p{n}: {{address: {n}, type: uint16, scale: 0.1}}\n" for n in range(POINTS))
    setpoint = "  setpoint_kw: {address: 100, type: int16, writable: true, readable: false, safe: 0}\n"
    (folder / "unit.yaml").write_text(
        f"version: 1\nkind: converter\nprotocol: modbus\npoints:\n{points}{setpoint}"
    )
    links = "".join(f"  l{n}: {{url: 'tcp://127.0.0.1:{port}'}}\n" for n, port in enumerate(ports))
    each = f"kind: converter, count: {DEVICES // LINKS}, profile: ./unit.yaml, rated_kw: 1000"
    devices = "".join(f"  d{n}_: {{{each}, link: l{n}}}\n" for n in range(LINKS))
    head = f"version: 1\nname: load\ncycle: 100ms\nhttp: {{listen: '127.0.0.1:{http_port}'}}\n"
    (folder / "site.yaml").write_text(f"{head}links:\n{links}devices:\n{devices}")
    return folder / "site.yaml"


def fetch(url: str) -> bytes:
    with urllib.request.urlopen(url, timeout=10) as response:
        return response.read()


def browse(url: str, done: threading.Event) -> None:
    """Makes the requests that an open dashboard makes."""
    for route in ("static/plotly.min.js", "api/v1/devices", "api/v1/trends?point=site.converter_kw"):
        fetch(url + route)
    while not done.wait(1):
        fetch(url + "api/v1/status")
        fetch(url + "api/v1/points")


def figures(url: str, pid: int) -> Figures:
    families = text_string_to_metric_families(fetch(url + "metrics").decode())
    found = {(sample.name, *sample.labels.values()): sample.value for f in families for sample in f.samples}
    io = dict(line.split(": ") for line in Path(f"/proc/{pid}/io").read_text().splitlines())
    return {**found, ("written",): float(io["write_bytes"]), ("time",): time.monotonic()}


def punctuality(before: Figures, after: Figures) -> str:
    gained = {key: value - before.get(key, 0) for key, value in after.items()}
    cycles, overruns = gained["gridloop_cycles_total",], gained["gridloop_cycle_overruns_total",]
    buckets = {float(key[1]): n for key, n in gained.items() if key[0].endswith("lateness_seconds_bucket")}
    p99_s = min(edge for edge, count in buckets.items() if count >= 0.99 * buckets[float("inf")])
    return f"{cycles:.0f} cycles, {overruns:.0f} missed, 99 % started within {1000 * p99_s:g} ms"


def reload(site: Path) -> tuple[int, int]:
    """Returns how many edits were applied, and how often the standing override was not in force."""
    state_dir, good, applied, glitches = site.parent / "state", site.read_text(), 0, 0
    call_gateway(state_dir, "PUT", "/api/v1/overrides/d1_01.setpoint_kw", {"value": 77})
    for number in range(RELOADS):
        site.write_text(good.replace("rated_kw: 1000", f"rated_kw: {'x' if number % 2 else 900 + number}", 1))
        with suppress(ApiError):
            call_gateway(state_dir, "POST", "/api/v1/config/apply")
            applied += 1
        setpoint = call_gateway(state_dir, "GET", "/api/v1/setpoints")["d1_01"]["setpoint_kw"]
        glitches += (setpoint["value"], setpoint["taken"]) != (77, True)
        time.sleep(0.05)
    return applied, glitches


def measure(site: Path, url: str, gateway: subprocess.Popen[bytes], started_s: float) -> None:
    while gateway.poll() is None:
        with suppress(NotRunning, ApiError):
            call_gateway(site.parent / "state", "GET", "/healthz")
            break
        time.sleep(0.02)
    print(f"cycling {time.monotonic() - started_s:.2f} s after its start")
    done = threading.Event()
    browser = threading.Thread(target=browse, args=(url, done))
    figures(url, gateway.pid)
    browser.start()
    try:
        time.sleep(2)
        first = figures(url, gateway.pid)
        time.sleep(WATCHED_S)
        second = figures(url, gateway.pid)
        span_s = second["time",] - first["time",]
        print(f"with a dashboard open: {punctuality(first, second)}")
        print(f"resident: {second['process_resident_memory_bytes',] / 1e6:.0f} MB")
        print(f"written to disk: {(second['written',] - first['written',]) / span_s * 0.0864:.0f} MB a day")
        applied, glitches = reload(site)
        during = punctuality(second, figures(url, gateway.pid))
        print(f"during {RELOADS} reloads, {applied} of them valid: {during}; {glitches} setpoint glitches")
    finally:
        done.set()
        browser.join()


def main() -> None:
    *listeners, spare = [socket.create_server(("127.0.0.1", 0)) for _ in range(LINKS + 1)]
    http_port = spare.getsockname()[1]
    spare.close()
    devices = multiprocessing.get_context("fork").Process(target=serve, args=(listeners,), daemon=True)
    devices.start()
    # Not under /tmp, which may be in memory and then counts no writes.
    with tempfile.TemporaryDirectory(dir="/var/tmp") as folder:
        site = write_site(Path(folder), [listener.getsockname()[1] for listener in listeners], http_port)
        started_s, command = time.monotonic(), [sys.executable, "-P", "-m", "gridloop", "run", site]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as gateway:
            try:
                measure(site, f"http://127.0.0.1:{http_port}/", gateway, started_s)
            finally:
                gateway.terminate()
    devices.terminate()


if __name__ == "__main__":
    main()
