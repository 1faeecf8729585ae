"""`gridloop plan converter`."""

import json

import numpy as np
import pytest

from gridloop.config import ConfigError
from gridloop.config.tables import TableOptions
from gridloop.control.interlink.rule import transfer_kw
from gridloop.planning.converter.inputs import read_parameters, read_record
from gridloop.planning.converter.parameters import ConverterParameters
from gridloop.planning.converter.sizing import Exchange
from support import gridloop, write_file

BAND = (-10.0, 10.0)


def record(path, rows, step_min=60):
    times = np.datetime64("2023-01-01T00:00") + step_min * np.arange(len(rows))
    lines = [f"{time}:00Z,{ac},{dc}\n" for time, (ac, dc) in zip(times, rows, strict=True)]
    return write_file(path, "time,ac_kw,dc_kw\n" + "".join(lines))


def test_the_unit_cost_is_23720_34_and_gives_the_papers_table_2():
    parameters = ConverterParameters()
    parts = {
        "purchase": 5000,
        "losses": 9926.97,
        "upkeep": 1214.81,
        "replacement": 8578.56,
        "residual": -1000,
    }
    assert parameters.unit_costs == pytest.approx(parts, abs=0.005)
    assert round(parameters.unit_cost_per_kw, 2) == 23720.34
    assert [round(kw * parameters.unit_cost_per_kw / 1e4, 1) for kw in (25.7, 26.3, 28.7)] == [
        61.0,
        62.4,
        68.1,
    ]


@pytest.mark.parametrize(("years", "converters"), [(10, 1), (11, 2), (25, 3)])
def test_a_converter_is_replaced_only_while_the_project_lasts(years, converters):
    assert ConverterParameters(project_years=years).unit_costs["residual"] == -500 * converters


@pytest.mark.parametrize("counted", ["whole", "beyond_band"])
@pytest.mark.parametrize("seed", range(4))
def test_the_economic_size_equals_a_brute_force_search(seed, counted):
    rng = np.random.default_rng(seed)
    ac_kw, dc_kw = np.round(rng.normal([[15], [-15]], 25, (2, 300)), 1)
    ac_band, dc_band = (-8.0, 12.0), (-5.0, 9.0)
    wanted_kw = np.array([transfer_kw(ac, dc, ac_band, dc_band) for ac, dc in zip(ac_kw, dc_kw, strict=True)])
    parameters = ConverterParameters(reliability=0.3, lost_load_per_kwh=1 + 2 * seed)

    def losses(rating_kw):
        carried_kw, cost = np.clip(wanted_kw, -rating_kw, rating_kw), 0.0
        for left_kw, (low, high) in ((ac_kw - carried_kw, ac_band), (dc_kw + carried_kw, dc_band)):
            forgiven = counted == "beyond_band"
            cost += (0.7 + 1 + 2 * seed) * (forgiven * low - left_kw)[left_kw < low - 1e-6].sum()
            cost += 0.7 * (left_kw - forgiven * high)[left_kw > high + 1e-6].sum()
        return 20 * 8760 / 300 * cost

    ratings_kw = [kw for kw in np.arange(0, 100, 0.05) if np.mean(np.abs(wanted_kw) <= kw + 1e-6) >= 0.3]
    costs = [parameters.unit_cost_per_kw * kw + losses(kw) - losses(np.inf) for kw in ratings_kw]
    sizing = Exchange(ac_kw, dc_kw, ac_band, dc_band, counted == "whole").size(parameters)
    assert sizing.lower_bound_kw < sizing.economic_kw < sizing.minimum_capacity_kw
    assert (sizing.economic_kw, sizing.total_cost) == pytest.approx(
        (ratings_kw[np.argmin(costs)], min(costs))
    )


@pytest.mark.parametrize(("reliability", "rating_kw"), [(0.07, 7), (0.95, 95), (0.951, 96), (1, 100)])
def test_the_lower_bound_is_the_least_rating_that_covers_that_share(reliability, rating_kw):
    exchange = Exchange([500] * 100, [10 - kw for kw in range(1, 101)], BAND, BAND)
    sizing = exchange.size(ConverterParameters(reliability=reliability))
    assert (sizing.lower_bound_kw, sizing.minimum_capacity_kw) == (rating_kw, 100)


def test_critical_loads_set_the_size_when_nothing_else_does():
    sizing = Exchange([0, 1], [0, 1], BAND, BAND).size(ConverterParameters(dc_reserve_kw=10))
    assert (sizing.lower_bound_kw, sizing.economic_kw, sizing.minimum_capacity_kw) == (20, 20, 20)


def test_the_command_gives_the_same_answer_at_any_step_and_writes_a_report(tmp_path):
    rows = np.round(np.random.default_rng(1).normal([15, -15], 25, (200, 2)), 1)
    hourly = gridloop("plan", "converter", record(tmp_path / "h.csv", rows), "--band-kw", 10, "--json")
    quarters = record(tmp_path / "q.csv", np.repeat(rows, 4, axis=0), 15)
    printed = gridloop("plan", "converter", quarters, "--band-kw", 10, "--out", tmp_path / "out")
    found, saved = json.loads(hourly.stdout), json.loads((tmp_path / "out" / "summary.json").read_text())
    for key in ("unit_cost_per_kw", "minimum_capacity_kw", "lower_bound_kw", "economic_kw", "total_cost"):
        assert found[key] == pytest.approx(saved[key])
        assert f"{found[key]:,.2f}" in printed.stdout
    assert "stand for the whole year" in hourly.stderr
    page = (tmp_path / "out" / "report.html").read_text()
    assert ("Duration curve" in page, page.count("Sensitivity to")) == (True, 3)
    by_reliability = [each["economic_kw"] for each in found["sensitivities"]["reliability"]]
    assert by_reliability == sorted(by_reliability)
    assert by_reliability[-1] == found["minimum_capacity_kw"]


def test_a_row_that_lacks_one_side_is_left_out_and_not_taken_for_zero(tmp_path):
    found = read_record(record(tmp_path / "a.csv", [(1, 2), (3, ""), (5, 6), (7, 8)]), TableOptions())
    assert (found.ac_kw, found.dc_kw) == ([1, 5, 7], [2, 6, 8])
    assert any("lack one side's value were left out: 1" in str(note) for note in found.notes)


def test_a_change_of_step_is_refused(tmp_path):
    times = [f"2023-01-01T00:{minute:02}" for minute in range(10)] + [
        f"2023-01-01T0{hour}:00" for hour in range(1, 7)
    ]
    path = write_file(tmp_path / "a.csv", "time,ac_kw,dc_kw\n" + "".join(f"{time},1,2\n" for time in times))
    with pytest.raises(ConfigError, match="not at a regular step"):
        read_record(path, TableOptions())


def test_flags_win_over_the_parameter_file(tmp_path):
    path = write_file(
        tmp_path / "p.yaml", "version: 1\nreliability: 0.9\nac_band_kw: [-1, 2]\ndc_band_kw: [-3, 4]"
    )
    assert (read_parameters(path).dc_band_kw, read_parameters(path).reliability) == ((-3, 4), 0.9)
    assert (read_parameters(path, 5, 0.8).dc_band_kw, read_parameters(path, 5, 0.8).reliability) == (
        (-5, 5),
        0.8,
    )


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("", {}, "--band-kw: is needed"),
        ("", {"band_kw": -1}, "--band-kw: must be 0 or more"),
        ("", {"band_kw": float("nan")}, "--band-kw: must be 0 or more"),
        ("", {"band_kw": 1, "reliability": 95}, "--reliability"),
        ("discount: 0.1", {"band_kw": 1}, "p.yaml:2: discount"),
        ("discount_rate: -0.999999\nproject_years: 100", {"band_kw": 1}, "p.yaml:2: discount_rate"),
        ("converter_years: 0", {"band_kw": 1}, "p.yaml:2: converter_years"),
    ],
)
def test_bad_parameters_are_named(tmp_path, text, flags, cause):
    with pytest.raises(ConfigError, match=cause):
        read_parameters(write_file(tmp_path / "p.yaml", f"version: 1\n{text}"), **flags)
