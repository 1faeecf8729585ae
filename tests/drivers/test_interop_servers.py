"""Our drivers, through the command line, against servers that we did not write."""

import json
import os
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from support import free_port, missing_peer, peer_program
from support.certificates import make_identity
from support.peers import invoke, null_modem, peer
from support.rig import site_file

PEERS = Path(__file__).parent / "peers"
PATIENT = {"timeout": "60s"}
PASSWORD = "correct horse"

REGISTERS = {
    "power_kw": {"address": 0, "type": "int32", "scale": 0.001},
    "energy_wh": {"address": 2, "type": "uint64"},
    "alarm": {"address": 6, "bit": 8},
    "label": {"address": 7, "type": "string", "length": 2},
    "soc": {"address": 0, "table": "input", "scale": 0.001},
    "frequency_hz": {"address": 1, "table": "input", "type": "float32", "word_order": "little"},
    "closed": {"address": 1, "table": "coil"},
    "door": {"address": 10, "table": "discrete"},
    "absent": {"address": 110},
    "setpoint_kw": {"address": 100, "type": "int32", "scale": 0.001, "writable": True},
    "mode": {"address": 102, "values": {"off": 0, "forming": 2}, "writable": True},
    "relay": {"address": 9, "table": "coil", "writable": True},
}


def read(site):
    status, output, errors = invoke("read", site, "--json")
    assert status == 0, errors
    return json.loads(output)["d"]


@pytest.mark.parametrize("framing", ["tcp", "rtu"])
def test_libmodbus_is_read_and_written(tmp_path, framing):
    program = tmp_path / "modbus_server"
    if not Path("/usr/include/modbus/modbus.h").exists():
        missing_peer("libmodbus-dev is not installed")
    subprocess.run([peer_program("gcc"), PEERS / "modbus_server.c", "-lmodbus", "-o", program], check=True)
    with ExitStack() as stack:
        ours, theirs = stack.enter_context(null_modem(tmp_path)) if framing == "rtu" else ("", "")
        server = stack.enter_context(peer(program, framing, theirs))
        port = int(server.stdout.readline())
        url = f"rtu://{ours}?baud=19200&parity=even" if framing == "rtu" else f"tcp://127.0.0.1:{port}"
        site = site_file(tmp_path, url, REGISTERS, link=PATIENT, device={"unit": 7})
        points = read(site)
        values = [reading["value"] for reading in points.values()]
        assert values == [-123.456, 5e9, True, "ok", 0.615, 50.25, True, True, None, 0, "off", False]
        assert "exception 2 at 110" in points["absent"]["problem"]
        for point, value, held in (
            ("setpoint_kw", "-750.5", "-750500 0 0"),
            ("mode", "forming", "-750500 2 0"),
            ("relay", "true", "-750500 2 1"),
        ):
            assert invoke("write", site, f"d.{point}", "--", value)[0] == 0
            assert server.stdout.readline().strip() == held


def node(name, **more):
    return {"node": f"nsu=urn:test:turbines;s={name}", **more}


NODES = {
    "power_kw": node("W", scale=0.001),
    "state": node("TurSt", values={"stopped": 0, "running": 2}),
    "wind_m_s": node("Wind"),
    "pitch_deg": node("Pitch"),
    "limit_kw": node("DmdW", scale=0.001, writable=True),
    "steps": node("Steps", writable=True),
}


def test_node_opcua_is_scanned_read_and_written_plainly_and_encrypted(tmp_path, monkeypatch):
    if not (PEERS / "node_modules" / "node-opcua").exists():
        missing_peer("node-opcua is not installed; run .ci/install-node-peers")
    for name in ("server", "client", "stranger"):
        make_identity(tmp_path, name)
    port = free_port()
    url, environment = f"opc.tcp://127.0.0.1:{port}", {"PEER_PASSWORD": PASSWORD, "HOME": str(tmp_path)}
    command = peer_program("node"), PEERS / "opcua_server.js", port, tmp_path
    with peer(*command, env=os.environ | environment, cwd=tmp_path) as server:
        said = (line.strip() for line in server.stdout if line.startswith(("ready", "written")))
        assert next(said) == "ready"

        _, output, _ = invoke(
            "scan", url, "--json", "--set=timeout=60s", "--save-certificate", tmp_path / "pin"
        )
        found = json.loads(output)
        assert "Basic256Sha256 sign_and_encrypt" in found["security"]
        assert {"path": "WTG1/W", "node": NODES["power_kw"]["node"], "value": 1.5e6}.items() <= next(
            variable for variable in found["variables"] if variable["path"].endswith("/W")
        ).items()

        site = site_file(tmp_path, url, NODES, "wind", link=PATIENT)
        assert [(reading["value"], reading["quality"]) for reading in read(site).values()][:4] == [
            (1500, "good"),
            ("running", "good"),
            (None, "stale"),
            (None, "bad"),
        ]
        status, _, errors = invoke("write", site, "d.steps", "70000")
        assert status == 1 and "does not fit the node's type, UInt16" in errors
        assert invoke("write", site, "d.steps", "7")[0] == 0
        assert next(said) == "written Steps UInt16 7 None"

        def secured(client="client", **security):
            keys = {
                "certificate": f"{client}.pem",
                "private_key": f"{client}.key",
                "server_certificate": "pin",
            }
            login = {"user": "operator", "password": {"env": "TURBINE_PASSWORD"}}
            return site_file(
                tmp_path,
                url,
                NODES,
                "wind",
                link=PATIENT | login | {"security": keys | security},
            )

        monkeypatch.setenv("TURBINE_PASSWORD", PASSWORD)
        for number, policy in enumerate(("Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"), 1):
            assert invoke("write", secured(policy=policy), "d.limit_kw", number)[::2] == (0, "")
            assert next(said) == f"written DmdW Float {1000 * number} SignAndEncrypt"

        status, _, errors = invoke("read", secured(server_certificate="stranger.der"))
        assert status == 1 and "is not the one in" in errors
        status, _, errors = invoke("read", secured("stranger"))
        assert status == 1 and "trust the gateway's certificate" in errors
        monkeypatch.setenv("TURBINE_PASSWORD", "battery staple")
        status, output, errors = invoke("read", secured())
        assert status == 1 and "check 'user' and 'password'" in errors and "staple" not in output + errors
