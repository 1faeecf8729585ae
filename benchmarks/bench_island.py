"""The fault detector's answer on the wall clock, and the time that one life cycle takes."""

import socket
import socketserver
import statistics
import struct
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

GRIDLOOP = [sys.executable, "-P", "-m", "gridloop"]
ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
PICKUP_S, CYCLE_S, FAULTS = 2.0, 0.1, 4
LIFE_CYCLE_BUDGET_S = 60.0

SITE = ROOT / "examples" / "emergency-dispatch" / "site.yaml"
QUICK_RELEASE = ("controllers.emergency.dropout=1ms", "controllers.emergency.release_kw_s=9999")


class Wire(socketserver.StreamRequestHandler):
    """A bare Modbus server that overloads its genset, and times the first write against the first read."""

    delays_s: list[float] = []  # noqa: RUF012
    finished = threading.Event()

    def handle(self) -> None:
        self.connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        setpoint_w, fault_from_s, shown_s = 0, time.monotonic() + 1, None
        while header := self.rfile.read(7):
            request, now_s = self.rfile.read(int.from_bytes(header[4:6]) - 1), time.monotonic()
            function, address, count = struct.unpack(">BHH", request[:5])
            if function == 16:
                setpoint_w, reply = int.from_bytes(request[6:10], signed=True), request[:5]
                if shown_s is not None and setpoint_w > 0:
                    self.delays_s.append(now_s - shown_s)
                    fault_from_s, shown_s = now_s + 1.5, None
                    if len(self.delays_s) == FAULTS:
                        self.finished.set()
            else:
                data = struct.pack(">iH", setpoint_w, 600)
                if header[6] == 2:
                    is_faulted = now_s >= fault_from_s
                    shown_s = shown_s or (now_s if is_faulted else None)
                    data = struct.pack(">i", 1_465_000 if is_faulted else 550_000)
                elif address == 200:
                    data = struct.pack(">i", setpoint_w)
                reply = bytes([function, 2 * count]) + data[: 2 * count].ljust(2 * count, b"\0")
            self.wfile.write(header[:4] + (len(reply) + 1).to_bytes(2) + header[6:] + reply)


def time_the_detector() -> None:
    with (
        socketserver.ThreadingTCPServer(("127.0.0.1", 0), Wire) as server,
        tempfile.TemporaryDirectory() as folder,
    ):
        threading.Thread(target=server.serve_forever, daemon=True).start()
        here = (f"links.lan.url=tcp://127.0.0.1:{server.server_address[1]}", f"state_dir={folder}")
        flags = [f"--set={change}" for change in (*here, *QUICK_RELEASE)]
        with subprocess.Popen([*GRIDLOOP, "run", SITE, *flags], stderr=subprocess.DEVNULL) as gateway:
            Wire.finished.wait(40)
            gateway.terminate()
        server.shutdown()
    late_ms = [1000 * (delay_s - PICKUP_S) for delay_s in Wire.delays_s]
    allowed_ms = 1000 * CYCLE_S + 10
    print(
        f"fault detector, {len(late_ms)} faults: the write came {min(late_ms):+.1f} to {max(late_ms):+.1f} ms"
        f" after T0 (median {statistics.median(late_ms):+.1f}); the worst is {max(late_ms) / allowed_ms:.2f}"
        " of one cycle plus 10 ms"
    )


def time_a_life_cycle() -> None:
    load, wind = DATA / "load_ouessant_hourly.csv", DATA / "wind_stmarys_mast_10min.csv"
    is_measured = load.exists() and wind.exists()
    inputs = [f"--input=load={load}:load_kw", f"--input=wind={wind}:wind_29m_icefree_m_s"] * is_measured
    started_s = time.monotonic()
    subprocess.run([*GRIDLOOP, "plan", "lifecycle", "island-day", *inputs], check=True, capture_output=True)
    taken_s = time.monotonic() - started_s
    print(
        f"plan lifecycle, 20 {'measured' if is_measured else 'generated'} years: {taken_s:.1f} s,"
        f" {taken_s / LIFE_CYCLE_BUDGET_S:.2f} of its {LIFE_CYCLE_BUDGET_S:.0f} s"
    )


if __name__ == "__main__":
    time_the_detector()
    time_a_life_cycle()
