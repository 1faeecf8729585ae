"""The same few measurements, saved in many ways, are read alike or refused with the way out."""

import zipfile
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridloop.config import ConfigError
from gridloop.config.tables import TableOptions, read_table, rows
from support import shared_data

MOMENTS = [datetime(2024, 6, 30, 23, 30) + timedelta(minutes=15 * step) for step in range(4)]
TIMES_S = [moment.replace(tzinfo=UTC).timestamp() for moment in MOMENTS]
POWERS_KW = [1234.5, -20.25, 0.0, 7.0]
PLAIN = "time,power_kw\n" + "".join(f"{m.isoformat()},{p}\n" for m, p in zip(MOMENTS, POWERS_KW, strict=True))


def table(header="time;power_kw", time="%Y-%m-%d %H:%M", values=POWERS_KW, between=";"):
    lines = (f"{moment:{time}}{between}{value}" for moment, value in zip(MOMENTS, values, strict=True))
    return "\n".join([header, *lines]) + "\n"


@pytest.fixture
def read(tmp_path):
    def read(content, column="power_kw", meanings=None, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, [column], TableOptions(**options), meanings=meanings)

    return read


def contents(found):
    (series,) = found.series.values()
    return list(series.times_s), list(series.values)


def notes(found):
    return "\n".join(map(str, found.notes))


ALIKE = {
    "bom": PLAIN.encode("utf-8-sig"),
    "utf-16 with tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-be"),
    "legacy code page": ("Anlage Süd, 45°\n" + PLAIN).encode("cp1252"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "spaces": PLAIN.replace(",", "   "),
    "decimal commas": table(values=["1234,5", "-20,25", "0", "7"]),
    "thousands points": table(values=["1.234,5", "−20,25", "0", "7,000"]),
    "thousands spaces": table(values=["1\u202f234,5", "20,25-", "0", "7"]),
    "quoted thousands": table("time,power_kw", values=['"1,234.5"', "(20.25)", "0", "7e0"], between=","),
    "titles, units and totals": "Plant 7\nExported;2024-07-02\npower_kw;9\n\n"
    + table("time;power_kw\n;kW")
    + ";;\nTotal;1221.25\n",
    "empty rows": PLAIN.replace("\n", "\n\n , \n"),
    "sep line": "sep=;\n" + table(),
    "letter case and words": table("TIME ; Power KW"),
    "newest first": "time,power_kw\n" + "\n".join(PLAIN.splitlines()[:0:-1]),
    "joined files": PLAIN + PLAIN,
    "day first": table(time="%d/%m/%Y %H:%M"),
    "month first, twelve hours": table(time="%m/%d/%Y %I:%M:%S %p"),
    "dots": table(time="%d.%m.%y %H.%M"),
    "month names": table(time="%a, %d %b %Y %H:%M GMT"),
    "german month names": table(time="%d. %B %Y %H:%M").replace("June", "Juni").replace("July", "Juli"),
    "year first": table(time="%Y/%m/%d %H:%M"),
    "compact": table(time="%Y%m%d%H%M"),
    "24:00": table().replace("07-01 00:00", "06-30 24:00"),
    "date and clock apart": table("Date;Time;power_kw", "%d.%m.%Y;%H:%M"),
    "parts apart": table("Year;Month;Day;Hour;Minute;power_kw", "%Y;%m;%d;%H;%M"),
    "unix time": "timestamp,power_kw\n"
    + "".join(f"{t:.0f},{p}\n" for t, p in zip(TIMES_S, POWERS_KW, strict=True)),
    "day numbers": "time,power_kw\n45473.97917,1234.5\n45473.98958,-20.25\n45474,0\n45474.01042,7\n",
    "watts in the name": table("time;power_w", values=[1234500, -20250, 0, 7000]),
    "megawatts in brackets": table("time;Power (MW)", values=[1.2345, -0.02025, 0, 0.007]),
    "a row of units": table("time;Power\n;[W]", values=[1234500, -20250, 0, 7000]),
    "units in the cells": table(values=["1.2345 MW", "-20250 W", "0 kW", "7kW"]),
    "a row still being written": PLAIN.replace("\n", ",1\n") + "2024-07-01T00:30:00,12",
}


@pytest.mark.parametrize("way", ALIKE)
def test_every_way_of_saving_reads_alike(read, way):
    assert contents(read(ALIKE[way])) == (TIMES_S, POWERS_KW)


@pytest.mark.parametrize(
    ("name", "encoding"), [("Мощность", "cp1251"), ("功率", "gbk"), ("Výkon ř", "cp1250")]
)
def test_a_columns_name_tells_the_code_page(read, name, encoding):
    assert contents(read(table(f"time;{name}").encode(encoding), name))[1] == POWERS_KW


@pytest.mark.parametrize(
    ("text", "line", "option", "choices"),
    [
        ("time;power_kw\n2024-01-01;1,234\n2024-01-02;7", 2, "decimal", {"comma": 1.234, "point": 1234}),
        ("time;power_kw\n2024-01-01;1.234\n2024-01-02;7", 2, "decimal", {"comma": 1234, "point": 1.234}),
        ('time,power_kw\n2024-01-01,"1,234"\n2024-01-02,7', 2, "decimal", {"comma": 1.234, "point": 1234}),
        ("time;power_kw\n;W\n2024-01-01;5\n2024-01-02;7", 1, "power_unit", {"W": 0.005, "MW": 5000}),
    ],
)
def test_an_ambiguous_number_names_the_option_that_settles_it(read, text, line, option, choices):
    with pytest.raises(ConfigError, match=rf":{line}: .*ambiguous.*{option}"):
        read(text)
    assert {choice: contents(read(text, **{option: choice}))[1][0] for choice in choices} == choices


def test_day_or_month_first_is_settled_by_the_option_or_the_header(read):
    rows = "01/02/2024 10:00,1\n01/02/2024 11:00,2\n"
    with pytest.raises(ConfigError, match=r":2: .*ambiguous: 01 February.*02 January.*--date-order"):
        read("time,power_kw\n" + rows)
    found = [read("time,power_kw\n" + rows, date_order=order) for order in ("dmy", "mdy")]
    found.append(read("MM/DD/YYYY,power_kw\n" + rows))
    assert [datetime.fromtimestamp(contents(each)[0][0], UTC).month for each in found] == [2, 1, 1]


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("start", ["2023-03-25T23:00Z", "2023-10-28T23:00Z"])
def test_a_daylight_saving_change(read, start, newest_first):
    instants = [datetime.fromisoformat(start) + timedelta(minutes=30 * step) for step in range(10)]
    local = list(enumerate(moment.astimezone(ZoneInfo("Europe/Zurich")) for moment in instants))
    local = local[::-1] if newest_first else local
    expected = [moment.timestamp() for moment in instants], list(range(10))
    assert contents(read("time,power_kw\n" + "".join(f"{m.isoformat()},{n}\n" for n, m in local))) == expected
    bare = "time,power_kw\n" + "".join(f"{moment:%F %R},{n}\n" for n, moment in local)
    assert contents(read(bare, time_zone="Europe/Zurich")) == expected
    try:
        said = notes(read(bare))
    except ConfigError as error:
        said = str(error)
    assert "daylight saving" in said
    assert "--time-zone" in said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("time,power_kw\n", "no rows of data"),
        (PLAIN.replace("power_kw", "powr_kw"), ":1: has no column 'power_kw'; did you mean 'powr_kw'"),
        (PLAIN.replace("-20.25", "-20,25"), ":3: has 3 cells, and the header has 2"),
        (PLAIN.replace(",-20.25", ""), ":3: has 1 cells"),
        (PLAIN.replace("-20.25", "about 20"), ":3: column 'power_kw': 'about 20' is not a number"),
        (PLAIN.replace("-20.25", '"-20.25'), ":3: a quote opens here"),
        (PLAIN.replace("T23:45", "T25:45"), ":3: '2024-06-30T25:45:00' is not a date"),
        (PLAIN.replace("06-30T23:30", "06-31T23:30"), ":2: '2024-06-31T23:30:00' is not a date"),
        (PLAIN.replace("2024-06-30T23:45:00", ""), ":3: the row has no time"),
        (PLAIN.replace("T23:45", "T23:30"), ":3: the time .* is repeated from line 2"),
        (PLAIN.replace("T23:45:00", "T23:45:00Z"), ":3: some times have an offset"),
        (table(values=["1,5", "2.5", "0", "0"]), ":3: .*does not fit the decimal comma"),
        (table(values=["1,5", "2 m/s", "0", "0"]), ":3: .*is in kW, and this cell is in m/s"),
        (table(time="%d/%m/%Y %H:%M").replace("01/07/2024 00:15", "07/13/2024 00:15"), ":5: .*not day first"),
        ("time,power_kw,power_kw\n2024-01-01,1,2\n2024-01-02,1,2", "may be column 2 .* or 3"),
        ("time,power_kw\n0,1\n1,2\n", "has no column of times"),
        (PLAIN + "\0\0x", "NUL"),
        (b"\xd0\xcf\x11\xe0 an old workbook", "save it as plain .xlsx"),
        (b"PK\x03\x04 a broken workbook", "cannot be read as an .xlsx"),
    ],
)
def test_a_fault_is_refused_with_its_line(read, text, message):
    with pytest.raises(ConfigError, match=message):
        read(text)


def test_gaps_are_reported_and_only_short_ones_are_interpolated(read):
    values = ["NaN" if minute == 3 else "" if 10 <= minute < 20 else minute for minute in range(25)]
    text = "time,power_kw\n" + "".join(f"2024-01-01 00:{m:02},{v}\n" for m, v in enumerate(values))
    found = read(text)
    series = found.series["power_kw"]
    assert [series.at(series.times_s[0] + 60 * minute) for minute in (3, 15)] == [3, None]
    assert ":11: column 'power_kw' has 2 gaps, the longest 11min" in notes(found)
    assert read(text, max_gap="15min").series["power_kw"].at(series.times_s[0] + 900) == 15


def test_a_loggers_mark_is_no_measurement(read):
    assert contents(read(table(values=[5, -9999, 6, 7])))[1] == [5, 6, 7]
    assert contents(read(table(values=[5, -9999, -999, 7])))[1] == [5, 7]
    assert contents(read(table(values=[5, -6999, -7999, 7])))[1] == [5, 7]
    assert contents(read(table(values=[-9000, -9999, 6, 7])))[1] == [-9000, -9999, 6, 7]
    assert contents(read(table(values=[5, "-1.0", "err", 7]), missing=["-1", "ERR"]))[1] == [5, 7]


@pytest.mark.parametrize(
    ("name", "meaning", "expected"),
    [
        ("ghi_w_m2", None, 50),
        ("Load [MW]", None, 50_000),
        ("load_mw", "power_kw", 50_000),
        ("Leak (mW)", None, 0.00005),
        ("Wind (km/h)", "wind_m_s", 50 / 3.6),
        ("Air (°F)", "temp_c", 10),
        ("phase_f", None, 50),
        ("Sensor (W)", "ghi_w_m2", 50),
    ],
)
def test_units_are_converted_only_where_the_header_says_so(read, name, meaning, expected):
    found = read(table(f"time;{name}", values=[50] * 4), name, meaning and {name: meaning})
    assert contents(found)[1][0] == pytest.approx(expected)


def test_a_workbook_with_notes_in_front_and_a_title_above(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for title, scale in (("June", 1), ("Copy", 2)):
        sheet = book.create_sheet(title)
        for row in (["Plant 7"], [], [None, "Time", "Power (MW)"]):
            sheet.append(row)
        for moment in MOMENTS:
            sheet.append([None, moment, 1.234 * scale])
        book.save(tmp_path / f"{title}.xlsx")
    assert contents(read_table(tmp_path / "June.xlsx", ["power_kw"], TableOptions())) == (TIMES_S, [1234] * 4)
    with pytest.raises(ConfigError, match=r"ambiguous which sheet.*--sheet"):
        read_table(tmp_path / "Copy.xlsx", ["power_kw"], TableOptions())
    assert (
        contents(read_table(tmp_path / "Copy.xlsx", ["power_kw"], TableOptions(sheet="copy")))[1][0] == 2468
    )


def test_files_beyond_the_limits_are_refused(read, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(rows.MAX_BYTES + 1)
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", "")
        archive.filelist[0].file_size = rows.MAX_BYTES + 1
    for name in ("huge.csv", "bomb.xlsx"):
        with pytest.raises(ConfigError, match="limit of 256 MiB"):
            read_table(tmp_path / name, ["power_kw"], TableOptions())
    for text in (
        "\n" * (rows.MAX_ROWS + 1),
        "a," * (rows.MAX_COLUMNS + 1),
        PLAIN + "x" * 200_000,
        "," * 10**7,
    ):
        with pytest.raises(ConfigError, match="limit of"):
            read(text)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(list(ALIKE.values())),
    st.integers(0, 120),
    st.integers(0, 9),
    st.text('09:;,.-/"\n Z²é', max_size=4),
)
def test_damage_never_ends_in_a_traceback(tmp_path_factory, content, at, length, patch):
    raw = content if isinstance(content, bytes) else content.encode()
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(raw[:at] + patch.encode() + raw[at + length :])
    try:
        times_s = read_table(path, ["power_kw"], TableOptions()).series["power_kw"].times_s
    except ConfigError as error:
        assert str(path) in str(error)
    else:
        assert times_s == sorted(set(times_s))


@pytest.mark.parametrize(
    ("file", "column", "count", "time", "value"),
    [
        ("campbell_toa5_promice.dat", "WindSpeed", 144, "2016-08-01T00:10Z", 6.688),
        ("elia_ods001_load.csv", "total load", 672, "2022-12-31T23:30+01:00", 7608.6),
        ("nrg_logger_stmarys_day.txt", "CH10Avg", 144, "2007-10-28T23:50Z", -2.3),
        ("pvgis_hourly.csv", "Gb(i)", 14, "2016-01-01T08:10Z", 26.71),
        ("sma_sunnybeam_day.csv", "E-Total", 59, "2023-11-01T08:50Z", 46609.119),
        ("sma_tripower_webui_5min.csv", "Metering.TotWhOut", 576, "2025-07-01T23:55Z", 42027.361),
    ],
)
def test_real_exports(file, column, count, time, value):
    series = read_table(shared_data(f"exports/{file}"), [column], TableOptions()).series[column]
    assert (len(series.values), series.at(datetime.fromisoformat(time).timestamp())) == (count, value)
