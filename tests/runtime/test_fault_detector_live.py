"""The smallest site, with `gridloop run` and `gridloop sim` on the wall clock."""

import json
import subprocess

from support import eventually, free_port, gridloop, running, write_file

SITE = """
    version: 1
    name: yard
    cycle: 100ms
    links:
      lan: {url: "tcp://127.0.0.1:PORT", timeout: 500ms}
    devices:
      de1:   {kind: genset, link: lan, unit: 2, profile: ./genset.yaml, rated_kw: 1100}
      bess1: {kind: bess, link: lan, unit: 3, profile: ./bess.yaml, rated_kw: 2000, capacity_kwh: 2000}
      town:  {kind: load, link: lan, unit: 4, profile: generic-load, rated_kw: 1150}
    controllers:
      emergency: {type: fault_detector, gensets: [de1], bess: bess1, pickup: 2s, dropout: 1h}
"""
GENSET = """
    version: 1
    kind: genset
    protocol: modbus
    points:
      power_kw: {address: 100, type: int32, scale: 0.001}
"""
BESS = """
    version: 1
    kind: bess
    protocol: modbus
    points:
      power_kw:    {address: 100, type: int32, scale: 0.001}
      soc:         {address: 102, type: uint16, scale: 0.001, invalid: [0xFFFF]}
      setpoint_kw: {address: 200, type: int32, scale: 0.001, writable: true, safe: 0}
"""


def test_four_points_are_enough_and_the_battery_outlasts_the_gateway(tmp_path):
    site = write_file(tmp_path / "site.yaml", SITE.replace("PORT", str(free_port())))
    write_file(tmp_path / "genset.yaml", GENSET)
    write_file(tmp_path / "bess.yaml", BESS)
    scenario = write_file(tmp_path / "scenario.yaml", "version: 1\nsite: site.yaml\nduration: 1h\n")

    def battery_kw():
        answer = gridloop("read", site, "bess1", "--json").stdout
        return (answer and json.loads(answer)["bess1"]["power_kw"]["value"]) or 0

    with running("sim", scenario, stderr=subprocess.DEVNULL):
        with running("run", site, stderr=subprocess.PIPE) as gateway:
            next(line for line in gateway.stderr if "left its band" in line)
            eventually(lambda: battery_kw() > 500)
            gateway.terminate()
            assert gateway.wait() == 0
        assert 580 < battery_kw() < 620
