"""One row for each landing here."""

import numpy as np
import pytest
from hypothesis import given, settings

from policysearch import InputError
from tests.helpers import minutes, read_lines, seeds


def marked(title, *values, **options):
    """A row a minute, with these values in more columns."""
    rows = (f"2024-05-16 07:{n:02},A320,{value}" for n, value in enumerate(values))
    return read_lines([f"time,type,{title}", *rows], **options)


def test_every_row_is_used_or_counted():
    faulty = ["07:00,NA", "07:00,S92", "07:00,ZZ9", ",A320", "noon,A320", "noon,ZZ8", "07:00,TRS"]
    lines = [f"{line},ARR,28" for line in ["07:00,A320", "07:01,B744", *faulty]]
    lines += [f"07:00,ZZ7,{rest}" for rest in ("DEP,28", "ARR,10", "?,28", "x,ARR,28")]
    log = read_lines(["time,type,phase,runway", *lines], where=["Runway=28"])
    assert log.left_out == {
        **dict.fromkeys(("no aircraft type", "helicopter", "unknown type", "no time"), 1),
        **dict.fromkeys(("departure", "filtered out by --where", "train or bus"), 1),
        **{"neither arrival nor departure": 1, "more cells than the header": 1},
        "unreadable time": 2,
    }
    assert (log.rows, len(log.times), log.unknown_types) == (len(lines), 5, {"ZZ9": 1})


def test_a_long_list_of_unknown_types_still_adds_up():
    log = read_lines(
        ["time,type", *(f"07:{n:02},{f'ZZ{n}' if n < 25 else 'A320'}" for n in range(60))]
    )
    assert sum(log.unknown_types.values()) == log.left_out["unknown type"] == 25


@pytest.mark.parametrize(
    ("title", "arrival", "departure"),
    [
        *(("x", "ARR", "DEP"), ("Richtung", "Ankunft", "Abflug"), ("kind", "Landing", "Take-off")),
        *(("A/D", "a", "d"), ("x", "A", "D"), ("movement", "L", "T"), ("In/Out", "I", "O")),
        *(("is_arrival", "True", "False"), ("departure", "0", "1"), ("departure", "", "x")),
        ("status", "Landed", "Departed 07:30"),
        ("origin,destination", "AAA,XXX", "XXX,BBB"),
    ],
)
def test_departures_however_they_are_marked(title, arrival, departure):
    log = marked(title, arrival, departure, arrival, arrival, departure)
    assert (minutes(log), log.left_out) == ([0, 2, 3], {"departure": 2})
    assert log.assumed
    mixed = marked(title, arrival, departure, arrival, arrival, departure, scenario="faa-mixed")
    assert mixed.classes.tolist() == [1, 4, 1, 1, 4]


@pytest.mark.parametrize(
    ("title", "values"),
    [
        ("operation", "D I D"),
        ("terminal", "A D A"),
        ("mode", "S S S"),
        ("remarks", "Not-cancelled Diverted-from-AAA Delayed"),
        ("direction,status", "A,Departed A,Landed A,Airborne"),
        ("cancelled,diverted", "0.00,N 0,N ,"),
    ],
)
def test_lookalikes_of_those_marks_are_landings(title, values):
    assert marked(title, *values.split()).left_out == {}


def test_an_unknown_mark_of_direction_is_noticed():
    assert "'direction' has 1 (2), 2 (1)" in marked("direction", 1, 2, 1).warnings[0]


@pytest.mark.parametrize(
    ("title", "flown", "lost", "reason"),
    [
        ("status", "", "Canceled", "cancelled"),
        ("x", "Landed", "CANCELLED", "cancelled"),
        ("Bemerkung", "gelandet", "annulliert", "cancelled"),
        ("CANCELLED", "0.00", "1.00", "cancelled"),
        ("is_diverted", "false", "true", "diverted"),
        ("status", "Landed", "Diverted to AAA", "diverted"),
        ("mode", "flight", "train", "train or bus"),
    ],
)
def test_flights_that_did_not_land_here(title, flown, lost, reason):
    log = marked(title, flown, lost, flown)
    assert (minutes(log), log.left_out) == ([0, 2], {reason: 1})


@pytest.mark.parametrize(
    ("header", "first", "again"),
    [
        ("flight", "07:00,A320,ZZ101", "07:00,A320,ZZ101"),
        ("flight", "07:00,A320,ZZ 0101", "07:20,A320,zz101"),
        ("callsign", "07:00,A320,ZZA4TX", "07:04,,ZZA4TX "),
        ("flight,reg", "07:00,A320,ZZ101,ZZ-AAA", "07:00,A320,YY9001,ZZAAA"),
        ("icao24", "07:00,A320,4ca7b5", "07:01,A320,4CA7B5"),
        ("flight,operated as", "07:00,A320,ZZ101,", "07:00,A320,YY9001,ZZ 101"),
        ("flight,codeshares", "07:00,A320,ZZ101,YY9001 XX77", "07:00,A320,XX77,"),
        ("flight,is_codeshare", "07:00,A320,ZZ101,no", "07:00,A320,YY9001,yes"),
        ("carrier,flight", "07:00,A320,ZZ,101", "07:09,A320,ZZ,101.0"),
        ("flight,scheduled", "07:00,A320,ZZ101,06:55", "09:40,B738,ZZ101,06:55"),
    ],
)
def test_one_landing_in_two_rows(header, first, again):
    other = "12:00,A320," + ",".join(["QQ5", "12:00"][: header.count(",") + 1])
    log = read_lines([f"landed,type,{header}", first, other, again], time_column="landed")
    assert log.left_out == {"repeat": 1}


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("stand", "16 07:00,A320,1", "16 07:00,A320,1"),
        ("flight", "16 07:00,A320,ZZ101", "16 07:00,A320,ZZ102"),
        ("flight", "16 07:00,A320,ZZ101", "17 07:00,A320,ZZ101"),
        ("flight", "16 07:00,A320,", "16 07:00,A320,"),
        ("flight id", "16 07:00,A320,FL-2024-001", "16 07:00,A320,FL-2024-002"),
        ("callsign", "16 07:00,A320,BLOCKED", "16 07:00,A320,BLOCKED"),
        ("callsign,reg", "16 07:00,C172,N12AB,N12AB", "16 07:06,C172,N12AB,N12AB"),
        ("carrier,flight", "16 07:00,A320,ZZ,101", "16 07:00,A320,YY,101"),
        ("flight,from", "16 07:00,A320,101,AAA", "16 07:00,A320,101,BBB"),
        ("FL,flights", "16 07:00,A320,350,1", "16 07:00,A320,350,1"),
        ("flight,scheduled", "16 07:00,A320,ZZ101,06:55", "17 07:00,A320,ZZ101,06:55"),
        ("flight,is_codeshare", "16 07:00,A320,ZZ101,yes", "16 07:05,A320,YY9001,yes"),
    ],
)
def test_two_landings_that_look_like_one(header, first, second):
    other = "18 12:00,A320," + ",".join(["QQ5", "12:00"][: header.count(",") + 1])
    rows = (f"2024-05-{row}" for row in (first, other, second))
    assert read_lines([f"landed,type,{header}", *rows], time_column="landed").left_out == {}


def test_a_polled_board_keeps_each_flights_last_word():
    polls = [
        *("ZZ1,07:00,07:00,Scheduled", "ZZ2,07:10,07:10,Scheduled", "ZZ3,07:20,07:20,Scheduled"),
        *("ZZ1,07:00,08:30,Landed", "ZZ2,07:10,,Cancelled", "ZZ3,07:20,07:25,Estimated"),
        "ZZ1,07:00,08:20,Estimated",
    ]
    lines = ["date,flight,scheduled,latest,status", *(f"2024-05-16,{poll}" for poll in polls)]
    log = read_lines(lines, time_column="latest")
    assert (minutes(log), log.left_out) == ([0, 65], {"cancelled": 1, "repeat": 4})
    assert "1 of the flights had not landed yet" in log.assumed[-1]


def test_a_boards_time_is_the_schedule_that_links_a_flights_polls():
    polls = "ZZ1,07:00,Estimated 07:10", "ZZ2,07:20,Landed 07:25", "ZZ1,07:00,Landed 08:30"
    log = read_lines(["flight,time,status", *polls], time_column="status")
    assert (minutes(log), log.left_out) == ([0, 65], {"repeat": 1})


@settings(max_examples=8)
@given(seeds)
def test_copying_and_shuffling_rows_changes_no_landing(seed):
    rng = np.random.default_rng(seed)
    times, kinds = 1_715_840_000 + 60 * rng.integers(0, 90, 40), rng.choice(["A320", "B744"], 40)
    rows = [
        f"ZZ{n + 1},{time},{kind}" for n, (time, kind) in enumerate(zip(times, kinds, strict=True))
    ]
    copies = rng.permutation(np.repeat(rows, rng.integers(1, 4, 40)))
    clean, copied = (read_lines(["flight,time,type", *each]) for each in (rows, copies))
    assert (copied.times.tolist(), copied.classes.tolist()) == (
        clean.times.tolist(),
        clean.classes.tolist(),
    )
    assert copied.left_out.get("repeat", 0) == len(copies) - 40


def test_copies_that_nothing_proves_are_kept_and_noticed():
    log = read_lines(["time,type", *[f"2024-05-16 07:{n:02},A320" for n in range(9)] * 2])
    assert len(log.times) == 18
    assert "9 rows equal another in every cell" in log.warnings[0]


@pytest.mark.parametrize(
    ("rows", "count"),
    [
        (["2024-05-16 00:00,5"] * 4, 4),
        (["1970-01-01 00:00,5", "9999-12-31 23:59,5"], 2),
        (["2024-05-16 00:00,0"], 1),
        (["2024-05-16 00:00,5", "2024-05-16 00:00,7"], 0),
        ([f"2024-05-{day} 00:00,5" for day in range(10, 20)], 0),
    ],
    ids=["a pile", "odd years", "no duration", "two real ones", "a daily flight"],
)
def test_placeholder_times(rows, count):
    daily = [f"2024-05-{day} 14:20,95" for day in range(10, 20)]
    log = read_lines(["landed,elapsed", *daily, *rows])
    assert log.left_out.get("placeholder time", 0) == count
    assert any("00:00" in warning for warning in log.warnings) == bool(count)


def test_times_in_whole_hours_are_noticed():
    assert (
        "whole hours"
        in read_lines(["time", *(f"2024-05-16 {h}:00" for h in range(6, 18))]).warnings[0]
    )


def test_several_airports_are_noticed_unless_chosen():
    places = ["XXX", "XXX", "YYY", "ZZZ"]
    assert "names 3 airports" in marked("dest", *places).warnings[0]
    assert "--where 'dest=XXX'" in marked("dest", *places).warnings[0]
    assert marked("dest", *places, where=["dest!=ZZZ"]).warnings == []


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        (["rwy=9", "rwy=27"], 3),
        (["rwy!=09", "rwy!=27l"], 2),
        (["rwy!="], 4),
        (["rwy=9", "type=A320"], 2),
    ],
)
def test_where(where, kept):
    assert len(marked("rwy", "09", "9.0", "27", "27L", "NA", where=where).times) == kept


def test_a_where_that_keeps_nothing_shows_the_columns_values():
    with pytest.raises(InputError, match="No row has '28' in 'rwy'; it has '27', '09'"):
        marked("rwy", "27", "27", "09", where=["rwy=28"])


@pytest.mark.parametrize(
    ("since", "until", "hours"),
    [
        ("2024-05-17", None, [24, 30, 36, 42]),
        (None, "16 May 2024", [0, 6, 12, 18]),
        ("2024-05-16 06:10", "2024-05-17 00:10", [6, 12, 18]),
        ("2024-05-17T09:00Z", None, [36, 42]),
        ("06:00", "13:00", [6, 12, 30, 36]),
        ("22:00", "06:00", [0, 24]),
    ],
)
def test_from_and_to_are_on_the_logs_own_clock(since, until, hours):
    rows = [f"2024-05-{16 + h // 24}T{h % 24:02}:10+02:00" for h in range(0, 48, 6)]
    log = read_lines(["time", *rows], since=since, until=until)
    assert ((log.times - read_lines(["time", *rows]).times[0]) / 3600).tolist() == hours
    assert log.left_out == {"outside --from and --to": 8 - len(hours)}


@pytest.mark.parametrize(
    ("lines", "since", "cause"),
    [
        ("2024-05-16 07:00|2024-05-16 08:00", "soon", "write it as 2024-05-16"),
        ("2024-05-16 07:00|2024-05-16 08:00", "01/02/2024", "name the month"),
        ("07:00|08:00", "2024-05-16", "the log has no dates"),
    ],
)
def test_a_bound_that_cannot_be_placed_is_refused(lines, since, cause):
    with pytest.raises(InputError, match=cause):
        read_lines(f"time|{lines}", since=since)


def test_a_long_log_whose_times_never_recur_still_finds_its_repeats():
    rows = [f"{1_700_000_000 + 97 * n},ZZ{n % 900 + 1}" for n in range(40_000)]
    log = read_lines(["time,flight", *rows, rows[0], rows[-1]])
    assert (log.left_out, np.ptp(log.times)) == ({"repeat": 2}, 97 * 39_999)
