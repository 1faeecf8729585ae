"""Which load is shed to save the battery, and which comes back with the sun."""

from support import bench
from support.small_site import START, at, small_scenario, texts


def darkened(folder, *events, capacity_kwh=50, light_s=540):
    sky = (f"{{at: {at_s}s, device: pv, set: {{derating: {to}}}}}" for at_s, to in ((140, 0), (light_s, 1)))
    scenario = small_scenario(folder, START, *events, *sky, duration=f"{light_s + 240}s")
    return bench(scenario, "site.cycle=5s", f"site.devices.bess.capacity_kwh={capacity_kwh}")


def test_a_shed_feeder_is_not_counted_as_restored(tmp_path):
    result = darkened(tmp_path)
    assert any("shedding pumps" in text for text in texts(result, "note"))
    assert not any("opened by something else" in text for text in texts(result, "alarm"))
    assert (result.reports["black_start"].phase, result.trace["site.load_kw"][-1]) == ("complete", 300)


def test_a_feeder_that_tripped_stays_open_when_an_earlier_one_is_shed_and_restored(tmp_path):
    result = darkened(tmp_path, "{at: 135s, device: pumps, fault: trip, for: 5s}")
    assert any("shedding fans" in text for text in texts(result, "note"))
    assert at(result, "pumps.closed", 130) and not result.trace["pumps.closed"][140:].any()
    assert result.trace["site.load_kw"][-1] == 200
