"""Clients that we did not write, against our simulated plant."""

import json
import re
import subprocess

import pytest
from sunspec2.modbus.client import SunSpecModbusClientDeviceTCP

from support import eventually, free_port, peer_program, running, write_file
from support.peers import invoke, null_modem

SITE = """
    version: 1
    name: interop
    links:
      lan: {{url: "tcp://127.0.0.1:{port}", timeout: 60s}}
      cable: {{url: "rtu://{cable}?baud=19200", timeout: 60s}}
      pty: {{url: "rtu://{folder}/own-pty", timeout: 60s}}
    devices:
      pv: {{kind: pv, link: lan, unit: 1, profile: sunspec, rated_kw: 1000}}
      store: {{kind: bess, link: lan, unit: 2, profile: sunspec, rated_kw: 500, capacity_kwh: 1000000}}
      grid: {{kind: meter, link: lan, unit: 2, shares_unit: true, profile: sunspec}}
      by_tcp: {{kind: load, link: lan, unit: 3, profile: ./feeder.yaml, rated_kw: 300}}
      by_rtu: {{kind: load, link: cable, unit: 3, profile: ./feeder.yaml, rated_kw: 300}}
      by_pty: {{kind: weather, link: pty, profile: generic-weather}}
"""
FEEDER = """
    version: 1
    kind: load
    protocol: modbus
    points:
      power_kw: {address: 0, table: input, type: float32}
      closed: {address: 4, table: discrete}
      close: {address: 9, table: coil, writable: true}
      trim: {address: 20, type: int32, word_order: little, writable: true}
      tap: {address: 22, writable: true}
"""
SCENARIO = """
    version: 1
    site: site.yaml
    start: 2024-06-01T12:00:00+00:00
    duration: 1h
    inputs: {irradiance: {constant: 800}}
    plant:
      pv: {noise: 0}
      store: {noise: 0, soc: 0.6}
      by_tcp: {noise: 0}
      by_rtu: {noise: 0}
      by_pty: {noise: 0}
"""


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("plant"), free_port()
    with null_modem(folder) as (ours, theirs):
        site = write_file(folder / "site.yaml", SITE.format(port=port, cable=ours, folder=folder))
        write_file(folder / "feeder.yaml", FEEDER)
        with running(
            "sim", write_file(folder / "scenario.yaml", SCENARIO), stderr=subprocess.PIPE
        ) as process:
            said = process.stderr.readline()
            assert "the plant is up" in said, said
            yield site, port, theirs


@pytest.mark.parametrize("framing", ["tcp", "rtu"])
def test_mbpoll_reads_and_writes_all_four_tables(plant, framing):
    _, port, cable = plant
    way = ["-p", port, "127.0.0.1"] if framing == "tcp" else ["-b", 19200, "-P", "none", cable]

    def mbpoll(table, address, *values, options=()):
        command = [
            peer_program("mbpoll"),
            "-m",
            framing,
            "-a",
            3,
            "-0",
            "-1",
            "-o",
            10,
            "-t",
            table,
            "-r",
            address,
        ]
        done = subprocess.run(
            list(map(str, [*command, *options, *way, "--", *values])), capture_output=True, text=True
        )
        found = re.search(r"\[\d+\]:\s+(\S+)", done.stdout)
        return done.stderr.strip() or (float(found[1]) if found else "written")

    assert mbpoll("3:float", 0, options=["-B"]) == 300
    assert mbpoll("4:int", 20, -70000) == mbpoll(4, 22, 5) == "written"
    assert (mbpoll("4:int", 20), mbpoll(4, 22)) == (-70000, 5)
    assert mbpoll(1, 4) == mbpoll(0, 9) == 1
    assert mbpoll(0, 9, 0) == "written"
    eventually(lambda: mbpoll(1, 4) == 0)
    assert mbpoll("3:float", 0, options=["-B"]) == 0
    assert "Illegal data address" in mbpoll(4, 500)


def sunspec_client(port, unit):
    client = SunSpecModbusClientDeviceTCP(unit, "127.0.0.1", port, timeout=60)
    client.scan()
    return client


def test_pysunspec2_reads_and_controls_the_inverter_the_battery_and_the_meter(plant):
    _, port, _ = plant
    inverter, battery = sunspec_client(port, 1), sunspec_client(port, 2)
    assert [key for key in inverter.models if isinstance(key, int)] == [1, 103, 120, 121, 123]
    assert [key for key in battery.models if isinstance(key, int)] == [1, 701, 702, 703, 704, 713, 203]
    measured, controls = inverter.models[103][0], inverter.models[123][0]
    assert (measured.W.cvalue, measured.Hz.cvalue, inverter.models[121][0].WMax.cvalue) == (800e3, 50, 1e6)
    assert battery.models[713][0].SoC.cvalue == 60

    controls.WMaxLimPct.cvalue, controls.WMaxLimPct_RvrtTms.value, controls.WMaxLim_Ena.value = 25, 0, 1
    controls.write()
    setpoint = battery.models[704][0]
    setpoint.WSet.cvalue, setpoint.WSetEna.value = -100_000, 1
    setpoint.write()
    for model, watts in ((measured, 250e3), (battery.models[701][0], -100e3)):
        eventually(lambda model=model, watts=watts: model.read() or model.W.cvalue == watts)
    meter = battery.models[203][0]
    eventually(lambda: meter.read() or meter.W.cvalue in (-150e3, 150e3, 450e3))  # with 0, 1 or 2 feeders


def test_the_plant_makes_a_pseudo_terminal_where_there_is_no_port(plant):
    status, output, _ = invoke("read", plant[0], "by_pty", "--json")
    assert (status, json.loads(output)["by_pty"]["ghi_w_m2"]["value"]) == (0, 800)
