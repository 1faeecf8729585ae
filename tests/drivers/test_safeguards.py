"""No reclosing onto a fault, no safe value that cannot be written, and no fresh start by a reload."""

import pytest

from gridloop.config.problems import ConfigError
from gridloop.drivers.channel import Channel
from gridloop.model import Setpoint
from gridloop.runtime.site import load_site
from support.rig import BATTERY, in_virtual_time, site_file, wired
from support.wire_device import WireDevice

URL = "tcp://127.0.0.1:1"
SHIPPED_LOAD = {"kind": "load", "device": {"profile": "generic-load"}}
CLOSE = {"address": 10, "writable": True}


@in_virtual_time
async def test_a_tripped_breaker_stays_open_until_it_is_ordered_anew(tmp_path):
    wire = WireDevice()
    async with wired(tmp_path, wire, **SHIPPED_LOAD) as rig:
        rig.want(close=True)
        await rig.run(1)
        wire.holding[10] = 0
        await rig.run(6)
        wire.hang_up()
        await rig.run(6)
        assert wire.written() == [(10, 1)] and "left open" in rig.alarms["write.d.close"]
        for close in (False, True):
            rig.want(close=close)
            await rig.run(1)
        assert wire.holding[10] == 1 and not rig.alarms


@pytest.mark.parametrize("close", [False, True])
@in_virtual_time
async def test_an_unanswered_order_is_repeated_only_if_it_opens(tmp_path, close):
    wire = WireDevice()
    wire.quirk = lambda request: wire.SILENT if request.is_write and len(wire.writes()) == 1 else None
    async with wired(tmp_path, wire, **SHIPPED_LOAD) as rig:
        rig.want(close=close)
        await rig.run(8)
        assert len(wire.writes()) == (1 if close else 2) and ("write.d.close" in rig.alarms) == close


def test_a_breaker_without_a_write_policy_gets_a_warning(tmp_path):
    (warning,) = load_site(site_file(tmp_path, URL, {"close": CLOSE}, "load")).warnings
    assert "write: breaker" in warning.cause
    assert not load_site(site_file(tmp_path, URL, {"close": CLOSE | {"write": "maintain"}}, "load")).warnings
    with pytest.raises(ConfigError, match="is for a flag"):
        load_site(site_file(tmp_path, URL, {"limit_kw": CLOSE | {"write": "breaker"}}, "load"))


@pytest.mark.parametrize("more", [{"safe": -5}, {"safe": 0, "invalid": 0}, {"safe": 100, "scale": 0.001}])
def test_a_safe_value_that_cannot_be_written_is_refused(tmp_path, more):
    with pytest.raises(ConfigError, match="could never be made safe"):
        load_site(site_file(tmp_path, URL, {"setpoint_kw": CLOSE | more}))


def channel(folder, points, kind="bess", **device):
    binding = load_site(site_file(folder, URL, points, kind, device=device)).equipment.bindings["d"]
    return Channel(binding, 1.0, 1.0, lambda: 0.0)


def test_a_frozen_device_stays_bad_across_a_reload(tmp_path):
    old, new = (channel(tmp_path, BATTERY, frozen_after="5s") for _ in range(2))
    for time_s in range(7):
        old.record({"power_kw": 10.0}, time_s)
    new.take_over(old)
    new.record({"power_kw": 10.0}, 7)
    assert "frozen" in new.samples["power_kw"].problem


async def test_an_edit_of_another_point_does_not_close_a_breaker_again(tmp_path):
    class Session:
        async def write(self, point, value, revert_s):
            written.append(value)
            return value

    written, points = [], {"close": CLOSE | {"write": "breaker"}}
    old, new = (
        channel(tmp_path, points, "load"),
        channel(tmp_path, points | {"closed": {"address": 2}}, "load"),
    )
    old.writer.want({"close": Setpoint(True, "test")})
    await old.writer.send(Session())
    new.take_over(old)
    new.begin_afresh()
    new.writer.want({"close": Setpoint(True, "test")})
    await new.writer.send(Session())
    assert written == [True]
