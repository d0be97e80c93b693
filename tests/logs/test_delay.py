"""Entry times, bearings and runways, and the delay that they measure."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings

from policysearch import InputError
from policysearch.logs.delay import Flights
from policysearch.logs.runway_use import runway_use
from tests.helpers import read_lines, seeds

START = datetime(2024, 5, 6, 23, 0, 7)
DELAYS = [0, 0, 0, 0, 30, 60, 90, 120, 150, 180, 0, 0, 200, 220, 240, 10, 20, 40, 50, 70] * 4
BEARINGS = [10] * 20 + [100] * 20 + [10] * 20 + [100] * 20
RUNWAYS = ["27L"] * 10 + ["27R"] * 30 + ["09L"] * 40
UNIMPEDED = [600] * 20 + [700] * 20 + [800] * 20 + [900] * 20


def flights():
    """Eighty landings, five minutes apart across midnight, in four groups of twenty."""
    for n, (delay, unimpeded) in enumerate(zip(DELAYS, UNIMPEDED, strict=True)):
        landed = START + timedelta(minutes=5 * n)
        yield landed, landed - timedelta(seconds=unimpeded + delay), BEARINGS[n], RUNWAYS[n]


def read(row="{0},{1},{2},{3}".format, header="landed,c40_time,c40_brg,rwy", **options):
    lines = [header, *(row(*each) for each in flights())]
    return read_lines(lines, **{"entry_column": "c40_time", **options})


@pytest.mark.parametrize(
    "row",
    [
        "{0},{1},{2},{3}".format,
        "{0},{1:%H:%M:%S},{2}°,RWY {3}".format,
        "{0:%d.%m.%Y %H:%M:%S},{1:%d.%m.%Y %H:%M:%S},{2}.0,{3}".format,
        lambda landed, entry, *rest: "{}Z,{}+02:00,{},{}".format(
            landed, entry + timedelta(hours=2), *rest
        ),
        lambda landed, entry, *rest: "{}+05:00,{},{},{}".format(landed, entry, *rest),
        lambda landed, entry, bearing, runway: (
            f"{landed},{entry},FIX{bearing},{runway.lstrip('0').lower()}"
        ),
        lambda landed, entry, bearing, runway: (
            f"{landed},{entry},{bearing - 360 + entry.minute / 4},{runway}"
        ),
    ],
    ids=["plain", "clock times", "day first", "two zones", "one zone", "fixes", "exact bearings"],
)
def test_the_delay_is_the_transit_less_that_of_its_sector_and_direction(row):
    log = read(row, day_first=True)
    assert log.flights.delays.tolist() == DELAYS and log.warnings == []
    assert (log.flights.landed - log.times).tolist() == DELAYS
    assert len(set(log.flights.runways)) == 3
    settings = log.settings
    assert (settings.time_column, settings.bearing_column) == ("landed", "c40_brg")


def test_runways_are_found_under_any_title_and_shown_with_the_entry():
    first = read(header="landed,c40_time,c40_brg,x").sample_rows[0]
    assert (first["entry_time"], first["runway"]) == ("2024-05-06 22:50:07", "27L")


def test_one_transit_that_a_change_of_the_clocks_lengthens_is_noticed():
    rows = [f"2024-03-31 12:{n:02}:07,2024-03-31 11:{n:02}:57,10,27L" for n in range(20)]
    night = "2024-03-31 03:05:07,2024-03-31 01:50:07,100,27L"
    log = read_lines(["landed,entry,bearing,runway", *rows, night], entry_column="entry")
    assert "02:00 on 2024-03-31" in log.warnings[-1]


def test_a_date_column_serves_both_times_across_midnight():
    log = read("{0:%Y-%m-%d},{0:%H:%M:%S},{1:%H:%M:%S},{2},{3}".format, "date,ata,c40_time,brg,rwy")
    assert log.flights.delays.tolist() == DELAYS


def test_without_bearings_or_runways_the_way_in_counts_as_delay_and_a_warning_says_so():
    no_bearing, neither = read(bearing_column="none"), read("{0},{1}".format, "landed,c40_time")
    assert no_bearing.flights.delays.sum() == sum(DELAYS) + 40 * 100
    assert neither.flights.delays.mean() > no_bearing.flights.delays.mean()
    assert ["--bearing-column" in each for each in no_bearing.warnings] == [True]
    assert ["--runway-column" in each for each in neither.warnings] == [False, True]


def test_a_period_is_measured_against_the_whole_logs_unimpeded_transits():
    log = read(since="2024-05-06 23:20", until="2024-05-06 23:50")
    assert log.flights.delays.tolist() == DELAYS[4:10]


def test_a_flight_that_is_listed_twice_counts_once():
    def twice(landed, entry, *rest):
        later = timedelta(seconds=3 * (landed.minute % 2))
        return "{},{},{},{}\n".format(landed, entry, *rest) + "{},{},{},{}".format(
            landed + later, entry + later, *rest
        )

    log = read(twice)
    assert log.flights.delays.tolist() == DELAYS and log.left_out == {"repeat": 80}


def test_names_of_one_runway_are_one_and_a_vague_one_is_none():
    names = ["27L", "rwy 27 Left", "RW27L", "27", "UNKN", "9", "09", "north"]
    log = read(
        lambda landed, *rest: "{},{},{},{}".format(landed, *rest[:2], names[landed.minute // 5 % 8])
    )
    found = [
        log.names.runways[code] for code in log.flights.runways[np.argsort(log.flights.landed)]
    ]
    assert found[:8] == ["27L", "27L", "27L", "", "", "09", "09", "NORTH"]


@pytest.mark.parametrize(
    ("row", "warning"),
    [
        ("{0},{1},0,{3}".format, "does not tell the ways in apart"),
        (lambda a, b, bearing, c: f"{a},{b},{np.radians(bearing + a.minute)},{c}", "in degrees"),
        (
            lambda a, b, bearing, c: f"{a},{b},{bearing if a.minute < 20 else ''},{c}",
            "ways in apart",
        ),
        (lambda a, b, bearing, c: f"{a},{b},FIX{a.minute},{c}", "100% of the flights came a way"),
        (lambda a, b, *rest: "{},{},{},{}".format(a, b - timedelta(hours=1), *rest), "time zone"),
        ("{0:%Y-%m-%d %H:%M},{1},{2},{3}".format, "landings are in whole minutes"),
        ("{0},{1:%Y-%m-%d %H:%M},{2},{3}".format, "'c40_time' are in whole minutes"),
    ],
)
def test_what_makes_the_delay_doubtful_gets_a_warning(row, warning):
    log = read(row)
    assert [warning in each for each in log.warnings] == [True] and log.delay_doubts == log.warnings


def test_a_small_group_takes_the_unimpeded_transit_of_its_sector():
    lines = [",".join(map(str, each)) for each in flights()]
    late = START + timedelta(days=1)
    lines.append(f"{late},{late - timedelta(seconds=1000)},100,18")
    log = read_lines(["landed,entry,bearing,runway", *lines], entry_column="entry")
    assert log.flights.delays[-1] == 1000 - 700


def test_the_bearing_is_that_of_the_entry_and_a_departures_runway_is_not_taken():
    log = read("{0},{1},7,{2},36,{3}".format, "landed,c40_time,c100_brg,c40_brg,dep_rwy,arr_rwy")
    assert log.flights.delays.tolist() == DELAYS


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("", "have no entry time"),
        (timedelta(minutes=-1), "enter after they land"),
        (timedelta(days=-1, minutes=10), "enter after they land"),
        (timedelta(minutes=4), "take under 5 minutes"),
        (timedelta(minutes=91), "take over 90 minutes"),
    ],
)
def test_a_flight_without_a_measurement_is_undelayed_and_counted(entry, cause):
    def spoilt(every):
        def row(landed, own, *rest):
            is_spoilt = (landed - START).seconds // 300 % every == every - 1
            return ",".join(
                map(str, (landed, (entry and landed - entry) if is_spoilt else own, *rest))
            )

        return read(row)

    few, many = spoilt(40), spoilt(5)
    assert few.flights.delays[[39, 79]].tolist() == [0, 0] and "low." not in str(few.warnings)
    assert f"2 {cause}" in few.assumed[-1]
    assert f"16 {cause}" in many.warnings[-1] and "about 20% low" in many.warnings[-1]
    with pytest.raises(InputError, match=f"80 {cause}, so the delay cannot be measured"):
        spoilt(1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_column": "c40_time", "entry_column": "landed"}, "80 enter after they land"),
        ({"time_column": "c40_time"}, "cannot give both the entry and the landing"),
        ({"entry_column": None, "time_column": "landed", "runway_column": "rwy"}, "need --entry"),
        ({"entry_column": "c40_tme"}, "no column 'c40_tme'"),
        ({"runway_column": "landed"}, "80 different values, too many to be runways"),
        ({"where": "rwy=27L"}, "only 10 flights have an entry time"),
        ({"scenario": "faa-mixed"}, "classes include departures"),
        (
            {"row": "{0},{1},{2},{3},{3}".format, "header": "landed,c40_time,brg,rwy,runway"},
            "--runway-column",
        ),
    ],
)
def test_what_cannot_be_measured_gets_a_message(options, message):
    with pytest.raises(InputError, match=message):
        read(**options)


def test_a_column_that_looks_like_entries_is_noted_and_not_used():
    landings, entries = (read(entry_column=None, time_column=x) for x in ("landed", "c40_time"))
    assert landings.flights is None and set(np.diff(landings.times)) == {300}
    assert "give it as --entry-column." in landings.warnings[0]
    assert "and the landings as --time-column" in entries.warnings[0]
    assert read(entry_column="none", time_column="landed").warnings == []


@settings(max_examples=8)
@given(seed=seeds)
def test_the_order_of_the_rows_changes_no_delay(seed):
    lines = [",".join(map(str, each)) for each in flights()]
    shuffled = np.random.default_rng(seed).permutation(lines)
    log = read_lines(["landed,entry,bearing,runway", *shuffled], entry_column="entry")
    assert log.flights.delays.tolist() == DELAYS


def use_of(*runways):
    """Each runway's landing times. The first has no name."""
    codes = np.repeat(range(len(runways)), list(map(len, runways)))
    return runway_use(Flights(np.concatenate(runways), None, codes, None))


def spaced(seed, start=0, hours=20):
    times = start + np.random.default_rng(seed).uniform(80, 160, 30 * hours).cumsum()
    return times[times < start + 3600 * hours]


def test_runways_count_only_if_they_are_in_use_at_once():
    first, second, third = map(spaced, range(3))
    assert use_of([], first, spaced(1, start=20 * 3600)).usual == 1  # a change of runway
    assert use_of([], first, second[::20]).usual == 1  # a spare one
    assert use_of(second[::3], first).usual == 1  # some are not given
    assert use_of([], first, second, third)[::2] == (3, False)
    both = use_of([], first, spaced(1, hours=12))
    assert both.usual == 2 and (both.at_landings[[0, len(first) - 1]] == [2, 1]).all()


def test_runways_that_are_not_named_or_are_dependent_are_seen():
    first, second = spaced(0), spaced(1)
    assert use_of(np.append(first, second)).seems_higher and not use_of(first).seems_higher
    assert use_of([], first, first + 35).seem_dependent
    assert not use_of([], first, second).seem_dependent
