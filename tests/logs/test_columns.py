"""Finding the sheet, the header and the columns."""

from datetime import date, time

import pytest

from policysearch import InputError, fit
from tests.helpers import minutes, read_lines, write_workbook

ROWS = ["2024-03-12 11:30,B744", "2024-03-12 11:31,A320", "2024-03-13 11:30,b738 "]


def with_column(title, values, scenario="icao", rows=ROWS, header="time,type", **settings):
    lines = (f"{row},{value}" for row, value in zip(rows, values.split(), strict=True))
    return read_lines([f"{header},{title}", *lines], scenario, **settings)


@pytest.mark.parametrize(
    "lines",
    [
        ["time,type", *ROWS[::-1]],
        [
            "Landings",
            "Airport,Dublin",
            "Exported,2024-04-01 09:00",
            "",
            "time,type",
            *ROWS,
            ",",
            "",
        ],
        ROWS,
        [" Type , TIME ", *(" , ".join(row.split(",")[::-1]) for row in ROWS)],
        ["wann,was", *ROWS],
        [
            "time,type,wtc",
            *(f"{row},{k}" for row, k in zip(ROWS, ["Heavy", "MJ", "m"], strict=True)),
        ],
        ["polled,landed,type", *(f"2024-03-14 09:00,{row}" for row in ROWS)],
        ["dep_time,taxi time,landed,type", *(f"2024-03-12 09:00,0:07,{row}" for row in ROWS)],
        ["sched_time,arr_delay,time,type", *(f"1130,15,{row}" for row in ROWS)],
        ["time,aircraft,aircraft registration", *(f"{row},ZZ-AA{n}" for n, row in enumerate(ROWS))],
    ],
    ids=range(10),
)
def test_layouts(lines):
    log = read_lines(lines)
    assert (minutes(log), log.classes.tolist(), log.left_out) == ([0, 1, 1440], [1, 2, 2], {})


def test_an_unreadable_time_far_down_is_no_header():
    log = read_lines(["x", *(f"2024-05-16 07:0{n}" for n in range(8)), "soon", "2024-05-16 08:00"])
    assert (len(log.times), log.left_out) == (9, {"unreadable time": 1})


def test_a_header_above_nothing_but_numbers_and_codes_is_found():
    log = read_lines("MONTH,DAY,FROM,ARR_TIME,ARR_DELAY|5,16,AAA,830.0,-6|5,16,BBB,905.0,2")
    assert (log.rows, minutes(log)) == (2, [0, 35])


@pytest.mark.parametrize(
    ("title", "values"),
    [
        ("terminal", "A B C"),
        ("direction", "a a a"),
        ("x", "A A A"),
        ("service type", "F C F"),
        ("stand", "319 320 321"),
    ],
)
def test_letters_and_numbers_under_another_title_are_no_types(title, values):
    assert with_column(title, values, "recat-eu").settings.type_column == "type"
    times = [row.partition(",")[0] for row in ROWS]
    if title == "x":  # which might be anything
        with pytest.raises(InputError, match=r"x \('A'\); name one with --type-column.* none"):
            with_column(title, values, "recat-eu", times, "time")
    else:
        assert set(with_column(title, values, "recat-eu", times, "time").classes) == {-1}


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        (
            "planned,landed,type",
            "07:00,07:0{},A320",
            r"planned \('07:00'\), landed \('07:01'\); name one with --time-column",
        ),
        (
            "arr_time,time_hour,type",
            "70{},2024-05-16T09:00Z,A320",
            r"arr_time \('701'\), time_hour",
        ),
        ("time,status", "07:00,Landed 07:0{}", r"time \('07:00'\), status"),
        ("departed,type", "07:0{},A320", r"it may be departed \('07:01'\)"),
        ("x,type", "70{},A320", r"found no time among x \('701'\).*may be written as"),
        ("time,type,model", "07:0{},A320,B744", r"type \('A320'\), model \('B744'\)"),
        ("time,aircraft", "07:0{},ZZ-AAA", r"aircraft \('ZZ-AAA'\).*--types"),
        ("booked,flown,time", "2024-01-01,2024-05-16,07:0{}", "booked .* flown .* --date-column"),
        ("time,type", "=A1+{},A320", "a formula with no saved value"),
    ],
)
def test_it_asks_with_the_candidates_a_sample_of_each_and_the_flag(header, row, cause):
    with pytest.raises(InputError, match=cause):
        read_lines([header, row.format(1), row.format(2)])


def test_columns_are_named_by_title_or_number():
    lines = "t,t,y,m,d,aircraft|07:00,07:02,2024,5,16,ZZ-A|07:00,07:09,2024,5,17,ZZ-B"
    log = read_lines(lines, time_column="2", date_column="Y+M+D", type_column="none")
    assert minutes(log) == [0, 1447]
    assert read_lines(lines, **log.settings.model_dump()).settings == log.settings


def test_another_schemes_letters_are_not_misread():
    for settings, cause in (({"type_column": "wtc"}, "another scheme"), ({}, r"wtc \('H'\)")):
        with pytest.raises(InputError, match=cause):  # L would pass for "large"
            read_lines("time,wtc|07:00,H|07:01,L|07:02,M", "faa", **settings)


def test_unmistakable_categories_are_taken_under_any_title():
    assert read_lines("time,flight category|07:00,H|07:01,M").classes.tolist() == [1, 2]


def test_types_that_begin_far_down_are_found():
    rows = [f"{1_700_000_000 + 99 * n},{'B744' * (n >= 1100)}" for n in range(1200)]
    assert (read_lines(["time,type", *rows]).classes == 1).sum() == 100


def test_the_sheet_of_arrivals_is_taken_and_another_can_be_named():
    def sheet(count):
        return [
            ["day", "time", "type"],
            *([date(2024, 5, 16), time(7, n), "A320"] for n in range(count)),
        ]

    book = write_workbook(
        "log.xlsx", Notes=[["a", "b"]] * 9, Departures=sheet(5), Arrivals=sheet(3)
    )
    result = fit(book, "icao")
    assert (result["used"], result["assumed"][0]) == (
        3,
        "Of several sheets, 'Arrivals' is the log.",
    )
    assert fit(book, "icao", sheet=2)["used"] == 5
    with pytest.raises(InputError, match="--sheet"):
        fit(write_workbook("log.xlsx", May=sheet(5), June=sheet(3)), "icao")
