"""Columns are judged by their cells, guesses are named, and the result is shown and checked."""

from datetime import UTC, datetime, timedelta
from uuid import NAMESPACE_URL, uuid5
from zoneinfo import ZoneInfo

import pytest

from policysearch import InputError, fit, replay
from tests.helpers import minutes, read_lines, write

START = datetime(2024, 5, 16, 7)


def timetable(header, *cells, time="sta", **options):
    """Read a log with a row every ten minutes, and these cells after each time."""
    rows = (f"{START + timedelta(minutes=10 * n)},{each}" for n, each in enumerate(cells))
    return read_lines([f"{time},{header}", *rows], **options)


def warned(log, *parts):
    return any(all(part in warning for part in parts) for warning in log.warnings)


@pytest.mark.parametrize(
    ("title", "cells", "is_guess"),
    [
        ("OPSSTATUS", "FPL CNL CHG FPL", False),
        ("Lage", "gelandet annulliert verspätet gelandet", False),
        ("at destination", "Landed Cancelled Landed Landed", False),
        ("LEGCANCELLED", "0 1 0 0", False),
        ("msg", "FPL CNL CHG FPL", True),
        ("x", "fine Diverted-to-XBB fine good", True),
        ("was cancelled later", "no yes no no", True),
    ],
)
def test_statuses_under_any_title(title, cells, is_guess):
    log = timetable(title, *cells.split())
    assert minutes(log) == [0, 20, 30]
    assert warned(log, repr(title), "--status-column") == is_guess == bool(log.warnings)


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("invoice", "Paid|Cancelled|Open"),
        ("dep_status", "Departed|Cancelled|Departed"),
        ("parked", "At gate|Bus|At gate"),
    ],
)
def test_an_actual_landing_outweighs_the_status_of_something_else(title, cells):
    log = timetable(title, *cells.split("|"), time="ata")
    assert minutes(log) == [0, 10, 20] and warned(log, repr(title), "'ata'", "--status-column")


def test_an_actual_landing_yields_to_the_flights_own_status():
    for title, word, options in ("x", "Landed", {}), ("x", "fine", {"status_column": "x"}):
        log = timetable(title, word, "Cancelled", word, time="ata", **options)
        assert (minutes(log), log.warnings) == ([0, 20], [])
    log = timetable("remarks", "Medical", "Return cancelled", "Bird strike", time="ata")
    assert minutes(log) == [0, 20] and warned(log, "'remarks'", "--status-column")


def test_a_guessed_status_of_rows_without_a_time_needs_no_warning():
    log = read_lines("ata,msg|2024-05-16 07:00,FPL|,CNL|2024-05-16 07:05,CHG")
    assert (log.left_out, log.warnings) == ({"cancelled": 1}, [])


@pytest.mark.parametrize(
    ("title", "mark", "reason"),
    [("CANCELLED", "C", "cancelled"), ("diverted_to", "XBB", "diverted")],
)
def test_any_mark_counts_in_a_mostly_empty_column_so_titled(title, mark, reason):
    log = timetable(title, "", mark, "", "", "no")
    assert log.left_out == {reason: 1} and warned(log, repr(title), "--status-column")


def test_a_cancellation_below_the_rows_that_choose_the_columns_is_found():
    assert timetable("msg", *["FPL", "CHG"] * 500, "CNL").left_out == {"cancelled": 1}


@pytest.mark.parametrize(
    ("title", "cells"),
    [("x", "XAA XBB XCC XDD XEE XFF XGG XHH CNX TRN"), ("dest", "CNX CNX"), ("ORG", "CNX XAA XBB")],
)
def test_an_airport_whose_code_is_a_status_is_no_cancellation(title, cells):
    assert timetable(title, *cells.split()).left_out == {}


@pytest.mark.parametrize(
    ("header", "legs", "is_guess"),
    [
        ("DEPSTN,ARRSTN", "XBB,XAA XAA,XCC XDD,XAA XAA,XBB XEE,XAA", False),
        ("dstap,srcap", "XAA,XBB XCC,XAA XAA,XDD XBB,XAA XAA,XEE", False),
        ("origin,x", "XBBB,XAAA XAAA,XCCC XDDD,XAAA XAAA,XBBB XAAA,XAAA", False),
        ("mistä,minne", "Oulu,Turku Turku,Pori Vaasa,Turku Turku,Oulu Pori,Turku", True),
    ],
)
def test_the_airport_on_every_row_tells_departures_from_arrivals(header, legs, is_guess):
    log = timetable(header, *legs.split())
    assert (minutes(log), log.left_out) == ([0, 20, 40], {"departure": 2})
    assert warned(log, *map(repr, header.split(","))) == is_guess == bool(log.warnings)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("captain,mate", "Roe,Doe Doe,Roe Roe,Doe"),
        ("opr,handler", "ZZA,HDL ZZB,ZZA ZZA,AGT"),
        ("schengen", "IN OUT IN"),
    ],
)
def test_values_that_only_look_like_ends_or_directions_leave_out_no_landing(header, cells):
    assert minutes(timetable(header, *cells.split(), time="ata")) == [0, 10, 20]


def test_both_ends_in_one_cell_are_doubted_if_flights_go_both_ways():
    assert warned(timetable("x", "XBB-XAA", "XAA-XCC", "XDD-XAA"), "'x' has", "departures")
    assert timetable("x", "XBB-XAA", "XCC-XAA", "XDD-XAA").warnings == []


def test_a_guess_at_the_ends_is_named_for_any_scenario_and_can_be_reversed():
    cells = "x,y", "XAA,XBB", "XCC,XAA", "XAA,XDD"
    assert warned(timetable(*cells, scenario="faa-mixed"), "2 of the rows", "'x', 'y'")
    log = timetable(*cells, airport_column="x")
    assert (minutes(log), log.warnings) == ([0, 20], [])


def test_one_airport_in_the_first_column_may_be_the_start_of_every_flight():
    log = timetable("x,y", *["XAA,XBB", "XAA,XCC"] * 3, "XAA,XAA")
    assert len(log.times) == 7 and warned(log, "'y' names 3 airports", "departures")
    assert timetable("x,y", "XBB,XAA", "XCC,XAA", "XDD,XAA").warnings == []


def test_words_for_directions_that_are_statuses_too_or_half_known():
    assert minutes(timetable("x", "Aterrizaje", "Despegue", "Aterrizaje")) == [0, 20]
    assert warned(timetable("x", "Start", "Landung", "Start"), "'x' has Start (2)", "departures")


def uuid(n):
    return uuid5(NAMESPACE_URL, str(n))


def retimed(title, key, **options):
    """Read six flights, of which the first two are sent again with a time an hour later."""
    rows = (f"{key(n)},ZZ{n + 10}" for n in (0, 1, 2, 3, 4, 5, 0, 1))
    return timetable(f"{title},callsign", *rows, **options)


@pytest.mark.parametrize(
    ("title", "key", "is_guess"),
    [
        ("x", uuid, False),
        ("record_id", uuid, False),
        ("id", str, False),
        ("leg", "K-7{:05}".format, True),
    ],
)
def test_rows_with_one_key_are_one_flight_at_its_last_time(title, key, is_guess):
    log = retimed(title, lambda n: key(n + 1))
    assert (log.times[0] % 3600, len(log.times), log.left_out) == (1200, 6, {"repeat": 2})
    assert warned(log, repr(title), "--flight-column") == is_guess == bool(log.warnings)


def test_a_key_that_no_flight_confirms_is_a_guess():
    log = timetable("id", 11, 12, 13, 11)
    assert minutes(log) == [0, 10, 20] and warned(log, "'id' is taken for each flight's own key")


def test_a_flight_that_comes_again_without_a_key_is_doubted_unless_it_landed_twice():
    log = retimed("x", lambda n: "")
    assert len(log.times) == 8 and warned(log, "2 of the rows", "'callsign'", "retimed")
    assert retimed("x", lambda n: "", time="landed").warnings == []
    assert retimed("x", lambda n: "", flight_column="callsign").warnings == []


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("x,callsign", lambda n: f"{uuid(n % 4)},ZZ{n + 10}"),
        ("id,callsign", lambda n: f"{n % 4 + 1},ZZ{n + 10}"),
        ("x,type", lambda n: f"{(n % 4 + 1) / 7},A320"),
        ("uuid,type", lambda n: f"{uuid(n) if n < 3 else 'unknown'},A320"),
        ("x,type", lambda n: f"B{n % 3 + 10},A320"),
    ],
    ids=["an aircraft's key", "a count that restarts", "long decimals", "no key", "stands"],
)
def test_other_values_that_recur_join_no_rows(header, row):
    log = timetable(header, *map(row, range(8)))
    assert (log.left_out, log.warnings) == ({}, [])


@pytest.mark.parametrize("names", ["ZZ101 ZZ102 ZZ103", "G-ABCD N12AB 4ca7b5"])
def test_flights_and_registrations_under_any_title(names):
    rows = [f"2024-05-16 07:{n}0,{name}" for n, name in enumerate(names.split())]
    log = read_lines(["landed,x", *rows, rows[0]])
    assert log.left_out == {"repeat": 1} and warned(log, "1 of 4 rows", "'x'", "--flight-column")


def numbers(title, values):
    return read_lines([f"day,{title}", *(f"2024-05-16,{value}" for value in values)])


HHMM = [100 * (6 + n) + 5 * n for n in range(12)]


@pytest.mark.parametrize("title", ["s_arr_time", "a_arr_time", "ARR_S", "arr (min)", "aika"])
def test_numbers_that_never_pass_59_are_hhmm_whatever_the_title(title):
    assert minutes(numbers(title, HHMM)) == [65 * n for n in range(12)]


def test_clock_times_with_a_point_are_told_from_decimal_hours():
    assert minutes(numbers("ankomst", [n / 100 for n in HHMM])) == [65 * n for n in range(12)]
    assert minutes(numbers("ata_h", [6 + n / 20 for n in range(20)])) == list(range(0, 60, 3))


def test_few_numbers_that_fit_both_hhmm_and_their_titles_unit_are_doubted():
    letter, word = (numbers(title, HHMM[:2]) for title in ("arr_s", "arr_min"))
    assert (minutes(letter), minutes(word)) == ([0, 65], [0, 105])
    assert warned(letter, "'arr_s' fit both") and warned(word, "'arr_min' fit both")
    assert minutes(numbers("s_arr", [70_500, 183_000])) == [0, 685]
    with pytest.raises(InputError, match="its unit is unclear"):
        numbers("s_arr", [475, 490])


@pytest.mark.parametrize(
    ("title", "is_guess"),
    [
        *((title, True) for title in ("begin_time", "actual_start", "updated", "Startzeit")),
        *((title, False) for title in ("time", "Scheduled (UTC)", "ELDT", "到着時刻", "mvt_time")),
    ],
)
def test_a_time_whose_title_does_not_say_landing_is_a_guess_until_it_is_named(title, is_guess):
    log = timetable("type", "A320", "A320", time=title)
    assert warned(log, repr(title), "--time-column") == is_guess == bool(log.warnings)
    assert timetable("type", "A320", "A320", time=title, time_column=title).warnings == []


def test_a_plain_time_beside_both_ends_of_a_flight_may_be_of_either():
    assert warned(timetable("from,to", "XBB,XAA", "XCC,XAA", time="time"), "'time'", "start")


def test_a_log_of_departures_is_doubted_by_its_time_and_by_its_statuses():
    cells = "Boarding", "Go to gate", "On time", "On time"
    log = timetable("x", *cells, time="etd", time_column="etd")
    assert warned(log, "'etd' is the time of departure")
    assert warned(log, "'x' has statuses of departures", "the 2 rows")
    assert timetable("x", "Departed", "Landed", "Landed").warnings == []


def test_columns_that_are_not_understood_are_named_if_no_title_is():
    cells = "A320,0,7", "A320,1,7", "A320,0,7"
    assert warned(timetable("b,c,d", *cells, time="a"), "what is in 'c'. ", "--where")
    assert timetable("b,c,d", *cells).warnings == []


def test_letters_that_pass_for_categories_under_an_unknown_title_are_a_guess():
    assert warned(timetable("x", *"BCB", scenario="recat-eu"), "'x' is taken for wake categories")
    assert timetable("x", *"BCB", scenario="recat-eu", type_column="x").warnings == []


def test_more_landings_than_the_runways_can_take_are_doubted():
    rows = (f"{START + timedelta(seconds=30 * n)}" for n in range(120))
    log = write("log.csv", "\n".join(["landed", *rows]))
    one, two = (str(fit(log, "icao", runways=count)["warnings"]) for count in (1, 2))
    assert "'landed' has 120 aircraft" in one and "120 aircraft" not in two


def through_the_night(zone, day, title="landed"):
    """Read a landing every five minutes for 16 hours, in local time without its zone."""
    start = datetime.fromisoformat(day).replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)
    times = (start + timedelta(minutes=5 * n) for n in range(-96, 96))
    return read_lines([title, *(f"{t.astimezone(ZoneInfo(zone)):%F %R}" for t in times)])


@pytest.mark.parametrize(
    ("zone", "day", "hour"),
    [
        ("Europe/Dublin", "2024-03-31", "01:00"),
        ("Europe/Rome", "2024-10-27", "02:00"),
        ("America/Denver", "2023-11-05", "01:00"),
        ("Australia/Adelaide", "2024-10-06", "02:00"),
    ],
)
def test_a_change_of_the_clocks_in_times_without_a_zone_is_noticed(zone, day, hour):
    assert warned(through_the_night(zone, day), "'landed'", f"{hour} on {day}")
    assert through_the_night("UTC", day).warnings == []


@pytest.mark.parametrize(
    ("header", "cells", "times"),
    [
        ("date,ata", "16/05/24,705|17/05/24,1830", ["2024-05-16 07:05:00", "2024-05-17 18:30:00"]),
        ("date,ata", "Dec 31,7:05|Mar 1,7:05", ["31 Dec 07:05:00", "01 Mar 07:05:00"]),
        ("day,ata", "Sun,7:05|Mon,7:05", ["Sunday 07:05:00", "Monday 07:05:00"]),
        ("day,ata", "1,7:05|2,7:05", ["day 1 07:05:00", "day 2 07:05:00"]),
        ("ata", "23:50|00:10", ["23:50:00", "00:10:00 (+1)"]),
    ],
)
def test_a_sample_row_has_as_much_of_a_date_as_the_log(header, cells, times):
    assert [row["time"] for row in read_lines(f"{header}|{cells}").sample_rows] == times


def test_fit_and_a_replay_show_three_rows_as_they_were_read():
    types = ["", "77W", "A320", "<b>C172", "Boeing 737-800", "ATR 72"]
    rows = (f"ZZ{n + 10},2024-05-16T07:{n}0+02:00,{kind}" for n, kind in enumerate(types))
    log = write("log.csv", "\n".join(["flight,landed,type", *rows]))
    fitted, replayed = fit(log, "icao"), replay(log, "icao", optimum=False)
    assert fitted["sample_rows"] == replayed["replay"]["sample_rows"]
    assert [[cell for cell in row.values() if cell] for row in fitted["sample_rows"]] == [
        ["2024-05-16 07:10:00", "ZZ11", "77W", "heavy"],
        ["2024-05-16 07:30:00", "ZZ13", "<b>C172", "light"],
        ["2024-05-16 07:50:00", "ZZ15", "ATR 72", "medium"],
    ]
    for result in (fitted, replayed):
        assert "2024-05-16 07:10:00 ZZ11 77W heavy" in " ".join(repr(result).split())
