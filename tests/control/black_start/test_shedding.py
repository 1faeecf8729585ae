"""Load that was shed to save the battery comes back with the sun."""

from support import bench
from support.small_site import START, small_scenario, texts


def test_a_shed_feeder_is_not_counted_as_restored(tmp_path):
    dark, light = (
        f"{{at: {at}, device: pv, set: {{derating: {to}}}}}" for at, to in (("140s", 0), ("9min", 1))
    )
    scenario = small_scenario(tmp_path, START, dark, light, duration="13min")
    result = bench(scenario, "site.cycle=5s", "site.devices.bess.capacity_kwh=50")
    assert any("shedding pumps" in text for text in texts(result, "note"))
    assert not any("opened by something else" in text for text in texts(result, "alarm"))
    assert (result.reports["black_start"].phase, result.trace["site.load_kw"][-1]) == ("complete", 300)
