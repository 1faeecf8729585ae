import json

import numpy as np
import pytest

from gridloop.config.problems import ConfigError
from gridloop.config.tables import read_cells
from gridloop.planning.array.plan import irradiance_grid, plan_array
from support import browser_page, gridloop, shared_data, write_file


def read(tmp_path, text):
    (path := tmp_path / "shade.csv").write_bytes(text.encode())
    return irradiance_grid(read_cells(path))


def test_the_command_prints_a_wiring_that_gives_the_power_it_states():
    path = shared_data("shade_short_wide_9x9.csv")
    plan = json.loads(gridloop("plan", "array", path, "--json").stdout)
    grid, wiring = np.loadtxt(path, delimiter=","), np.array(plan["wiring"])
    assert (plan["power_before"], plan["power_after"], plan["moves"]) == (40.5, 57.6, 31)
    assert min(grid[wiring == row].sum() for row in range(9)) == 6400


def test_the_report_draws_the_shade_before_and_after(tmp_path):
    path = write_file(tmp_path / "roof.csv", "900,900,900,900\n300,300,300,300\n")
    done = gridloop("plan", "array", path, "--out", tmp_path / "out")
    assert done.returncode == 0 and "Shade on the electrical rows" in done.stdout
    with browser_page() as page:
        page.goto((tmp_path / "out" / "report.html").as_uri())
        before, after = (page.evaluate(f"document.getElementById('chart{n}').data[0].z") for n in (2, 3))
    assert ([sum(row) for row in before], [sum(row) for row in after]) == ([3600, 1200], [2400, 2400])


@pytest.mark.parametrize("noise", [0, 0.005, 0.02])
@pytest.mark.parametrize("shape", [(4, 4), (10, 10)])
def test_an_evenly_lit_array_is_left_alone(shape, noise):
    for seed in range(5):
        grid = np.random.default_rng(seed).normal(800, 800 * noise, shape)
        assert plan_array(grid, min_gain=0.01).summary()["moves"] == 0


def test_a_faint_but_real_shadow_is_not_taken_for_noise():
    grid = np.full((10, 10), 1000.0)
    grid[3] = 920
    assert plan_array(grid, min_gain=0.01).summary()["power_after"] == pytest.approx(99.2)


def test_no_least_gain_takes_any():
    grid = np.array([[1000, 1000], [995, 995]], float)
    assert [plan_array(grid, least).summary()["moves"] for least in (0.01, 0)] == [0, 2]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("500,600,700\n400,300\n900,800,700\n", "row 2, column 3: the irradiance is missing"),
        ("500,600,700\n400,300,300,200\n900,800,700\n", "row 2, column 4: the grid is ragged"),
        ("500,600,700\n400,,300\n900,800,700\n", "row 2, column 2: the irradiance is missing"),
        ("500,600,700\n400,300,300\n900,800,NaN\n", "row 3, column 3: the irradiance is missing"),
        ("NaN,NaN,NaN\n400,300,300\n900,800,700\n", "row 1, column 1: the irradiance is missing"),
        ("500,600,700\n400,300,300\n,,900\n", "row 3, column 1: the irradiance is missing"),
        ("500,600,700\n400,300,300\n,,\n900,800,700\n", "row 3, column 1: the whole row is missing"),
        ("500,600,700\n400,300,-5\n", "row 2, column 3: the irradiance is negative"),
        ("500,600,700\n40000,300,5\n", "row 2, column 1: the irradiance is more than sunlight"),
        ("500,600,700\n400,dark,300\n900,800,700\n", "shade.csv:2: column 2: 'dark' is not a number"),
        ("500,600\n" * 101, "the limit is 100 x 100"),
    ],
)
def test_a_bad_grid_is_refused_by_row_and_column(tmp_path, text, cause):
    with pytest.raises(ConfigError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [
        "\ufeff500,5;600\r\n400;300\r\n\r\n",
        "Roof, 21 June\n\n500.5,600\n400,300\n",
        ",500.5,600,\n,400,300,\n",
    ],
)
def test_a_grid_as_a_spreadsheet_saves_it(tmp_path, text):
    assert read(tmp_path, text).tolist() == [[500.5, 600], [400, 300]]


def test_a_refusal_exits_with_2_and_prints_no_result(tmp_path):
    done = gridloop("plan", "array", write_file(tmp_path / "bad.csv", "500,-1\n400,300\n"), "--json")
    assert (done.returncode, done.stdout) == (2, "") and "row 1, column 2" in done.stderr


def test_an_empty_last_column_is_left_out_with_a_warning(tmp_path):
    cells = read_cells(write_file(tmp_path / "shade.csv", "500,600,\n400,300,\n"))
    assert irradiance_grid(cells).shape == (2, 2)
    assert [note.cause for note in cells.notes] == [
        "a column with no values is left out, so the array has 2 columns"
    ]
