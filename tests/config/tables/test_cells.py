"""Tables that are not series: grids and lists."""

import pytest

from gridloop.config import ConfigError
from gridloop.config.tables import CellOptions, read_cells


@pytest.fixture
def cells(tmp_path):
    def cells(text, **options):
        (tmp_path / "table.csv").write_text(text, "utf-8")
        return read_cells(tmp_path / "table.csv", CellOptions(**options))

    return cells


@pytest.mark.parametrize(
    "text",
    [
        "900,600.5,200\n1000,400,0\n",
        "900;600,5;200\n\n1.000;400;0;\n",
        "900 600.5 200\n 1000  400 0",
        "Roof 2, noon\nW/m²\n900,600.5,200\n1000,400,0\nTotal,1000.5,200\n",
        ";a;b;c\nnorth;900;600,5;200\nsouth;1000;400;0\n",
        "Irradiance (kW/m2)\n0.9\t0.6005\t0.2\n1\t0.4\t0\n",
    ],
)
def test_a_grid_is_found_among_its_titles_and_labels(cells, text):
    assert cells(text).grid() == [[900, pytest.approx(600.5), 200], [1000, 400, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("900,900,900\n900,900\n900,900,900", ":2: column 3 has no value"),
        ("900,900,900\n900,900,900\n900", ":3: column 2 has no value"),
        ("900\n900,900,900\n900,900,900", ":1: column 2 has no value"),
        ("900,900\n900,900,5\n900,900", ":2: has numbers outside"),
        ("900,x,900\n900,900,900\n900,900,900", ":1: column 2: 'x' is not a number"),
        ("900,900\n900,900\nx,900", ":3: column 1: 'x' is not a number"),
        ("x,900\n900,900\n900,900", ":1: column 1: 'x' is not a number"),
        ("900,900,n/a\n900,900,n/a", ":1: column 3 has no value"),
        ("1,2,3\n900,900,900", ":1: this row numbers the columns"),
        ("1,000;900\n900;900", "ambiguous"),
        ("a,b\nc,d", "holds no numbers"),
    ],
)
def test_a_damaged_grid_is_refused_rather_than_cut_to_fit(cells, text, message):
    with pytest.raises(ConfigError, match=message):
        cells(text).grid()


def test_a_list_keeps_its_text_and_its_line_numbers(cells):
    found = cells('Map v1.2\n\nName;Register Address;Gain\n"Power,\ntotal";40001;0,1\nState, raw;40003;\n')
    header, power, state = found.rows[1:]
    assert [(row.line, row.cell(0)) for row in (power, state)] == [(4, "Power,\ntotal"), (6, "State, raw")]
    assert [found.column(header, "address", "register_address"), found.column(header, "unit")] == [1, None]
    assert [found.number(row, 2) for row in (power, state)] == [0.1, None]
