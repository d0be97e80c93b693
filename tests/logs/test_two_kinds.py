"""Logs that time arrivals and departures in different columns, sheets or lists."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from policysearch import InputError, load_scenario
from policysearch.api.logs import read_arrivals
from tests.helpers import write, write_workbook

MIXED = load_scenario("mixed-mode")
DAY = "2024-05-16"
USUAL = "A08:00 D08:05 A08:10 D08:15"


def read(source, scenario=MIXED, **options):
    """Read a file, or CSV text with a | between its rows and a @ for the date of a time."""
    if isinstance(source, str):
        source = write("log.csv", csv_text(source))
    return read_arrivals(source, scenario, options)


def csv_text(text):
    return text.replace("|", "\n").replace("@", f"{DAY} ")


def book(**sheets):
    rows = {name: csv_text(text).splitlines() for name, text in sheets.items()}
    return write_workbook("log.xlsx", **{k: [x.split(",") for x in v] for k, v in rows.items()})


def movements(log):
    """Return the movements as in "A23:50 D24:10", in hours from the first one's midnight."""
    minutes = (log.clock - log.clock[0] // 86400 * 86400).astype(int) // 60
    pairs = zip(log.kinds.departing.tolist(), minutes.tolist(), strict=True)
    assert log.rows == len(minutes) + sum(n for why, n in log.left_out.items() if "type" not in why)
    return " ".join(f"{'AD'[departs]}{m // 60:02}:{m % 60:02}" for departs, m in pairs)


def said(log):
    return " ".join(log.assumed)


FLIGHTS = (
    "XBB,XAA,@06:10,@08:00,A320|XAA,XCC,@08:05,@10:30,B77W|"
    "XDD,XAA,@01:20,@08:10,B77W|XAA,XEE,@08:15,@16:40,A320"
)
MARKED = "ARR,@08:00,,A320|DEP,,@08:05,B77W|ARR,@08:10,,B77W|DEP,,@08:15,A320"
ARRIVALS = "flight,ALDT,type|ZZ1,@08:00,A320|ZZ3,@08:10,B77W"
DEPARTURES = "aircraft,ATOT,callsign|B77W,@08:05,ZZ2|A320,@08:15,ZZ4"


@pytest.mark.parametrize("scenario", ["mixed-mode", "faa-mixed"])
@pytest.mark.parametrize(
    "titles",
    [
        *("ATOT,ALDT", "ETD,ETA", "STD,STA", "SOBT,SIBT", "ETOT,ELDT", "dep_time,arr_time"),
        *("firstseen,lastseen", "Abflug,Ankunft", "Take-off,Landing", "wheels_off,wheels_on"),
    ],
)
def test_each_flight_is_timed_at_the_end_that_is_here(titles, scenario):
    log = read(f"adep,ades,{titles},type|{FLIGHTS}", load_scenario(scenario))
    assert (movements(log), log.classes.tolist(), log.warnings) == (USUAL, [1, 3, 0, 4], [])
    departure, arrival = titles.split(",")
    assert f"from {arrival!r}, and departures from {departure!r}" in said(log)
    assert (log.settings.time_column, log.settings.departure_time_column) == (arrival, departure)


@pytest.mark.parametrize(
    "text",
    [
        f"phase,ALDT,ATOT,type|{MARKED}",
        "A/D,STA,STD|A,@08:00,@06:00|D,@11:00,@08:05|A,@08:10,@09:00|D,,@08:15",
        "ALDT,ATOT|@08:00,|-,@08:05|@08:10,N/A|,@08:15",
        "time,dep_time|@08:00,|,@08:05|@08:10,|,@08:15",
        f"date,arr_time,dep_time|{DAY},800,|{DAY},,805|{DAY},810,|{DAY},,815",
        "reg,from,ATA,to,ATD|G-ABCD,XBB,@08:00,XCC,@08:05|G-EFGH,XDD,@08:10,XEE,@08:15",
        "reg,from,ATA,to,ATD|G-ABCD,XBB,@08:00,XBB,@08:05|G-EFGH,XBB,@08:10,XCC,@08:15",
        "ATA,ATD,status|@08:00,@08:05,Departed|@08:10,@08:15,Departed",
        "ATA/ATD,A/D|@08:00,A|@08:05,D|@08:10,A|@08:15,D",
    ],
)
def test_plain_shapes_need_no_option_and_get_no_warning(text):
    log = read(text)
    assert (movements(log), log.warnings) == (USUAL, [])


def test_a_data_frame_is_read_like_a_file():
    frame = pd.read_csv(write("log.csv", csv_text(f"phase,ALDT,ATOT,type|{MARKED}")))
    frame = frame.astype({"ALDT": "datetime64[s]", "ATOT": "datetime64[s]"})
    assert movements(read(frame)) == USUAL


@pytest.mark.parametrize("first", ["arrivals", "departures"])
def test_one_kind_may_begin_far_down(first):
    times = pd.date_range(DAY, periods=1100, freq="3min")
    blocks = [[f"{t},,A320" for t in times], [f",{t},A320" for t in times]]
    blocks.sort(reverse=first == "arrivals")
    log = read("|".join(["ALDT,ATOT,type", *blocks[0], *blocks[1]]))
    assert (len(log.times), log.kinds.departing.sum()) == (2200, 1100)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"time_column": "SIBT"}, "A07:00 D07:01"),
        ({"time_column": "ALDT"}, "A07:10 D07:31"),
        ({"time_column": "AIBT"}, "A07:20 D07:21"),
        ({"time_column": "ATOT"}, "A07:10 D07:31"),
        ({"departure_time_column": "AOBT"}, "A07:20 D07:21"),
        ({"time_column": "ALDT", "departure_time_column": "SOBT"}, "D07:01 A07:10"),
    ],
)
def test_like_is_paired_with_like(options, expected):
    text = "SIBT,ALDT,AIBT,SOBT,AOBT,ATOT|@07:00,@07:10,@07:20,,,|,,,@07:01,@07:21,@07:31"
    assert movements(read(text, **options)) == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("STA,ATA,ATD|@07:00,@07:05,|,,@07:10", {}, "name one with --time-column"),
        ("ATA,AOBT,ATOT|@07:00,,|,@07:05,@07:10", {}, "'AOBT', 'ATOT'; .* --departure-time-column"),
        ("ETD,ETA|@06:00,@08:00|@08:05,@09:30", {}, "nothing tells .* --direction-column"),
        ("time,ETD,A/D|@08:00,@06:00,A|@09:00,@08:05,D", {}, "'ETD'; .* --departure-time-column"),
        ("aldt,x,A/D|@08:00,@06:00,A|@09:00,@08:05,D", {"time_column": "aldt"}, "be in 'x'"),
        ("a,b|@08:00,|,@08:05|@08:10,", {"time_column": "a"}, "be in 'b'"),
        ("ALDT,Start|@08:00,@09:00|@08:10,@09:20", {"time_column": "ALDT"}, "be in 'Start'"),
        ("Planned,Actual|@08:00,@08:05", {"departure_time_column": "Actual"}, "none if all rows"),
        ("t,A/D|@08:00,A|@08:05,D", {"departure_time_column": "t"}, "1 of the rows are arrivals"),
        ("ALDT,ATOT|@08:00Z,|,@08:05", {}, "name a time zone, and the departures' .* do not"),
        ("ALDT_UTC,ATOT_local|@08:00,|,@10:05", {}, "in UTC, and .* are local"),
        ("ALDT,ATOT|@08:00,|,@08:05", {"departure_time_column": "ATOX"}, "no column 'ATOX'"),
        ("ALDT,ATOT|@08:00,|,@08:05", {"departure_sheet": "Out"}, "only one sheet"),
        ("from,to,ATA,ATD|XB,XA,@08:00,@09:00|XA,XC,@08:20,@09:30", {}, "turnarounds, and by"),
    ],
)
def test_what_is_not_plain_is_asked(text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(("time", "other"), [("aldt", "sta"), ("time", "block")])
def test_one_column_may_time_both_kinds(time, other):
    text = f"{time},{other},phase|@08:00,06:00,ARR|@08:05,06:10,DEP"
    log = read(text, time_column=time)
    assert (movements(log), log.warnings) == ("A08:00 D08:05", [])
    assert log.settings.departure_time_column is None


def test_none_times_every_row_by_the_one_column():
    log = read(f"adep,ades,ETD,ETA,type|{FLIGHTS}", departure_time_column="none")
    assert (movements(log), log.warnings) == ("A08:00 A08:10 D10:30 D16:40", [])
    assert log.settings.departure_time_column == "none"


@pytest.mark.parametrize(
    ("text", "options", "warning"),
    [
        ("adep,ades,ALDT|XBB,XAA,@08:00|XAA,XCC,@10:30", {}, "at the other airport"),
        ("dir,ALDT,ATOT|ARR,@08:00,|SRT,,@08:05|ARR,@08:10,", {}, "1 of the rows no known dir"),
        ("A/D,ALDT|A,@08:00|D,|A,@08:10", {}, "No departure has a time in 'ALDT'"),
        ("A/D,ALDT,ATOT|A,@08:00,|D,@08:05,|A,@08:10,", {}, "No departure has a time in 'ATOT'"),
        ("ETD,ETA|@06:00,@08:00|@08:05,@09:30", {"departure_time_column": "ETD"}, "as two rows"),
        (f"ALDT,ATOT|@08:00,|,@08:05|{'2024-05-16 08:10,|' * 9}2024-05-19 08:00,", {}, "run from"),
    ],
)
def test_a_reading_that_may_be_wrong_is_warned_of(text, options, warning):
    assert warning in " ".join(read(text, **options).warnings)


@pytest.mark.parametrize("header", ["STD,to", "STD,from"])
def test_a_log_of_departures_alone_has_departures(header):
    assert movements(read(f"{header}|@08:05,XBB|@08:15,XCC")) == "D08:05 D08:15"


def test_all_rows_may_be_said_to_depart():
    text = "Planned,Actual|@08:00,@08:05|@08:10,@08:15"
    log = read(text, time_column="none", departure_time_column="Actual")
    remembered = replace(MIXED, log=log.settings.model_dump(exclude_none=True))
    assert movements(log) == movements(read(text, remembered)) == "D08:05 D08:15"


def test_a_local_flight_departs_and_arrives():
    log = read(f"adep,ades,ETD,ETA,type|{FLIGHTS}|XAA,XAA,@09:00,@09:40,C172")
    assert movements(log) == f"{USUAL} D09:00 A09:40"


@pytest.mark.parametrize(
    ("header", "dates"),
    [
        ("date", f"{DAY}"),
        ("flight date", f"{DAY}"),
        ("dep date", "2024-05-17"),
        ("arr date,dep date", f"{DAY},2024-05-17"),
    ],
)
def test_an_aircraft_that_stays_the_night_leaves_on_the_next_day(header, dates):
    same = ",".join([DAY] * len(header.split(",")))
    log = read(f"{header},ATA,ATD|{same},08:00,09:00|{dates},22:00,06:00|{same},,05:00")
    assert movements(log) == "D05:00 A08:00 D09:00 A22:00 D30:00"
    assert "2 of the rows are turnarounds" in said(log)


def test_a_days_plan_of_turnarounds_needs_no_dates():
    log = read("STA,STD|,05:00|06:00,07:00|14:00,20:00|22:00,07:30")
    assert movements(log) == "D05:00 A06:00 D07:00 A14:00 D20:00 A22:00 D31:30"
    log = read("STA,STD|23:00,23:50|,00:30|23:40,00:20|00:10,01:00")
    assert movements(log) == "A23:00 A23:40 D23:50 A24:10 D24:20 D24:30 D25:00"


def test_turnarounds_that_look_like_flights_are_read_as_the_user_says():
    text = "from,to,ATA,ATD|XB,XA,@08:00,@09:00|XA,XC,@08:20,@09:30"
    assert movements(read(text, airport_column="none")) == "A08:00 A08:20 D09:00 D09:30"
    assert movements(read(text, airport_column="to")) == "A08:00 D09:30"


@pytest.mark.parametrize("options", [{}, {"type_column": "arr type"}])
def test_each_kind_may_have_a_column_of_types(options):
    log = read("arr type,ATA,dep type,ATD|A320,@08:00,,|,,B77W,@08:05", **options)
    assert log.classes.tolist() == [1, 3]


def test_each_half_of_a_turnaround_has_its_own_flight_and_status():
    log = read(
        "arr flight,STA,arr status,dep flight,STD,dep status|"
        "ZZ1,@08:00,Landed,ZZ2,@08:05,Departed|ZZ3,@08:10,Landed,ZZ4,@08:12,Cancelled|"
        "ZZ5,@08:11,Cancelled,ZZ6,@08:15,Departed"
    )
    assert (movements(log), log.left_out, log.warnings) == (USUAL, {"cancelled": 2}, [])
    assert log.sources.flights() == ["ZZ1", "ZZ2", "ZZ3", "ZZ6"]


def test_a_departure_takes_its_date_from_its_own_schedule():
    text = f"date,STA,ATA,STD,ATD|{DAY},23:00,23:10,,|{DAY},,,23:50,00:20|2024-05-17,,,00:05,23:58"
    assert movements(read(text, time_column="ATA")) == "A23:10 D23:58 D24:20"


def test_repeats_and_filters_apply_to_each_kind():
    text = (
        "flight,rwy,ALDT,ATOT,status|ZZ1,27,@08:00,,|ZZ1,27,@08:00,,|ZZ1,27,,@08:02,Diverted|"
        "ZZ2,27,,@08:05,Departed|ZZ2,27,,@08:06,|ZZ3,09,@08:07,,|ZZ4,09,,@08:08,|ZZ5,27,,@09:00,"
    )
    log = read(text, where="rwy=27", until="08:30")
    assert movements(log) == "A08:00 D08:02 D08:05"
    assert list(log.left_out.values()) == [2, 1, 2]
    assert movements(read(text, where="ALDT=", since="08:03")) == "D08:05 D08:08 D09:00"


def zipped():
    with zipfile.ZipFile("log.zip", "w") as archive:
        archive.writestr("arr_dep/dep2024.csv", csv_text(DEPARTURES))
        archive.writestr("arr_dep/arr2024.csv", csv_text(ARRIVALS))
    return Path("log.zip")


def lists():
    def flight(leaves, lands, code):
        times = {"departure": {"time": f"{DAY}T{leaves}"}, "arrival": {"time": f"{DAY}T{lands}"}}
        return times | {"aircraft": code}

    arrivals = [flight("06:00", "08:00", "A320"), flight("01:00", "08:10", "B77W")]
    departures = [flight("08:05", "12:00", "B77W"), flight("08:15", "09:30", "A320")]
    return write("log.json", json.dumps({"departures": departures, "arrivals": arrivals}))


@pytest.mark.parametrize(
    "source",
    [
        lambda: book(Notes="a,b|c,d|e,f", Departures=DEPARTURES, Arrivals=ARRIVALS),
        lambda: book(Sheet1=DEPARTURES, Sheet2=ARRIVALS),
        lambda: book(In=ARRIVALS.replace("ALDT", "time"), Outbound=DEPARTURES.replace("ATOT", "t")),
        zipped,
        lists,
    ],
)
def test_the_departures_own_sheet_is_found(source):
    log = read(source())
    assert (movements(log), log.classes.tolist(), log.warnings) == (USUAL, [1, 3, 0, 4], [])
    assert log.settings.sheet in said(log) and log.settings.departure_sheet in said(log)
    assert log.sources.rows.tolist() == [0, 0, 1, 1]


def test_sheets_may_be_named_or_numbered_or_switched_off():
    path = book(Arrivals=ARRIVALS, Departures=DEPARTURES)
    for options in ({"sheet": "arrivals"}, {"departure_sheet": 2}):
        assert movements(read(path, **options)) == USUAL
    assert movements(read(path, departure_sheet="none")) == "A08:00 A08:10"
    assert movements(read(path, sheet="Departures", departure_sheet="none")) == "D08:05 D08:15"
    alone = read(path, load_scenario("faa"))
    assert (len(alone.times), alone.warnings) == (2, [])


@pytest.mark.parametrize(
    ("sheets", "options", "message"),
    [
        ({"A": "time|@08:00|@08:10", "B": "time|@08:05"}, {}, "--sheet, and .* --departure-sheet"),
        ({"Arrivals": ARRIVALS, "B": "time|@08:05"}, {}, "only arrivals, .* 'B'"),
        ({"Arr": ARRIVALS, "Dep 1": DEPARTURES, "Dep 2": DEPARTURES}, {}, "'Dep 1', 'Dep 2'"),
        ({"Arr": ARRIVALS, "Dep": DEPARTURES}, {"sheet": "Dep"}, "only departures, .* 'Arr'"),
        ({"Arr": ARRIVALS, "Dep": DEPARTURES}, {"sheet": 1, "departure_sheet": 1}, "both name"),
        ({"Arr": ARRIVALS, "Dep": DEPARTURES}, {"departure_sheet": "Dpe"}, "no sheet 'Dpe'"),
        ({"Arr": ARRIVALS, "Dep": DEPARTURES}, {"where": "x=1"}, "no column 'x'"),
        ({"All": f"phase,ALDT,ATOT,type|{MARKED}", "Dep": DEPARTURES}, {}, "2 departures of its"),
        ({"Dep 1": DEPARTURES, "Dep 2": DEPARTURES}, {"departure_sheet": 1}, "no sheet of arr"),
        ({"Arr": ARRIVALS, "Dep": "ATOT|08:05"}, {}, "have dates, and .* have none"),
        ({"Arr": ARRIVALS, "Dep": "type,n|A320,x|A320,y"}, {}, "found no time of departure"),
    ],
)
def test_sheets_that_are_not_plain_are_asked(sheets, options, message):
    with pytest.raises(InputError, match=message):
        read(book(**sheets), **options)


def test_one_sheet_settles_the_dates_of_the_other():
    arrivals = "ALDT|12/05/2024 08:00|13/05/2024 08:00"
    path = book(Arr=arrivals, Dep="ATOT|11/05/2024 23:00|12/05/2024 09:00")
    assert movements(read(path)) == "D23:00 A32:00 D33:00 A56:00"


def test_clock_times_of_one_night_stay_together():
    path = book(Arr="ALDT|23:40|23:50|00:10", Dep="ATOT|00:05|00:20")
    assert movements(read(path)) == "A23:40 A23:50 D24:05 A24:10 D24:20"


def test_an_option_applies_to_the_sheets_that_have_its_column():
    path = book(Arrivals=ARRIVALS, Departures=DEPARTURES)
    log = read(path, type_column="3", where="callsign!=ZZ4")
    assert (movements(log), log.classes.tolist()) == ("A08:00 D08:05 A08:10", [1, 3, 0])
    assert "'Arrivals' has no column for --where callsign!=ZZ4" in log.warnings[0]
    assert log.settings.where == ["callsign!=ZZ4"]


@pytest.mark.parametrize("option", ["departure_time_column", "departure_sheet"])
def test_the_options_need_a_scenario_with_departures(option):
    with pytest.raises(InputError, match=f"--{option.replace('_', '-')} needs a scenario with"):
        read(ARRIVALS, load_scenario("faa"), **{option: "x"})
