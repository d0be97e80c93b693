from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from policysearch import InputError, load_scenario
from policysearch.airports.aircraft import Classifier
from policysearch.airports.log import LogOptions, read_log
from policysearch.airports.scenario_file import LogColumns
from policysearch.airports.times import parse_times
from tests.helpers import write

ICAO = load_scenario("icao").classes
OFFSETS = [0, 60, 60, 7200, 86_400, 90_000]
TIMES = [datetime(2024, 3, 12, 11, 30, tzinfo=UTC) + timedelta(seconds=s) for s in OFFSETS]
TYPES = ["B744", "A320", "C172", "A388", "AT76", "b738 "]
CLEAN = [
    "time,type",
    *(f"{time.isoformat()},{kind}" for time, kind in zip(TIMES, TYPES, strict=True)),
]


def read(lines, classes=ICAO, **options):
    return read_log(write("log.csv", "\n".join(lines)), classes, LogOptions(**options))


def assert_clean(log):
    assert (log.times - log.times[0]).tolist() == OFFSETS
    assert log.classes.tolist() == read(CLEAN).classes.tolist()
    assert (log.left_out, sorted(log.classes)) == ({}, [0, 1, 2, 2, 2, 3])


@pytest.mark.parametrize(
    "spell",
    [
        *(
            lambda time, form=form: time.strftime(form)
            for form in (
                *("%Y-%m-%d %H:%M", "%Y/%m/%d %H:%M:%S UTC", "%d/%m/%Y %H:%M", "%d.%m.%y %H:%M:%S"),
                *("%m/%d/%Y %I:%M %p", "%d-%b-%Y %H:%M", "%B %d, %Y %I:%M:%S %p", "%Y%m%dT%H%M%SZ"),
                "%a, %d %b %Y %H:%M:%S GMT",
            )
        ),
        lambda time: time.astimezone(timezone(timedelta(hours=time.day - 14.5))).isoformat(),
        lambda time: str(int(time.timestamp())),
        lambda time: str(int(time.timestamp() * 1000)),
        lambda time: str(time.timestamp() / 86_400 + 25_569).replace(".", ","),
    ],
)
def test_times_in_any_notation(spell):
    assert_clean(
        read(["time;type", *(f"{spell(t)};{k}" for t, k in zip(TIMES, TYPES, strict=True))])
    )


@pytest.mark.parametrize(
    "lines",
    [
        [CLEAN[0], *CLEAN[:0:-1]],
        ["Landings", "Airport,Dublin", "Exported,2024-04-01 09:00", "", *CLEAN, ",", ""],
        CLEAN[1:],
        [" Type , TIME ", *(" , ".join(line.split(",")[::-1]) for line in CLEAN[1:])],
        ["day,time,type", *(f"{t:%d/%m/%Y,%H:%M},{k}" for t, k in zip(TIMES, TYPES, strict=True))],
        [
            "time,type,wtc",
            *(
                f"{line},{k}"
                for line, k in zip(CLEAN[1:], ["Heavy", "MJ", "l", "J", "MT", "M"], strict=True)
            ),
        ],
    ],
    ids=["unsorted", "titles", "no header", "spaces", "date column", "two type columns"],
)
def test_layouts(lines):
    assert_clean(read(lines))


def test_a_workbook_with_dates_and_times_in_their_own_cells():
    workbook = openpyxl.Workbook()
    for row in [
        ("day", "time", "type"),
        *((t.date(), t.time(), k) for t, k in zip(TIMES, TYPES, strict=True)),
    ]:
        workbook.active.append(row)
    workbook.save("log.xlsx")
    assert_clean(read_log(Path("log.xlsx"), ICAO, LogOptions()))


def test_day_and_month_are_never_guessed():
    texts = ["01/02/2024 10:00", "02/02/2024 10:00"]
    with pytest.raises(InputError, match=r"01/02/2024.*--day-first or --month-first"):
        parse_times(texts, None)
    assert [np.ptp(parse_times(texts, first)) / 86_400 for first in (True, False)] == [1, 31]


@pytest.mark.parametrize(
    ("texts", "day_first", "cause"),
    [
        (["13/02/2024 10:00", "02/13/2024 10:00"], None, "write dates one way"),
        (["13/02/2024 10:00"], False, "has the day first"),
        (["2024-02-01 10:00Z", "2024-02-01 11:00"], None, "without a time zone"),
        (["06:00", "12:00", "23:00", "06:00", "23:00"], None, "several days"),
    ],
)
def test_contradictions_are_named(texts, day_first, cause):
    with pytest.raises(InputError, match=cause):
        parse_times(texts, day_first)


def test_clock_times_alone(caplog):
    assert np.diff(parse_times(["23:50", "23:59", "00:04"], None)).tolist() == [540, 300]
    assert np.ptp(parse_times(["9:00", "23:00", "7:00", "22:00", "15:00"], None)) == 16 * 3600
    assert "single day" in caplog.text


def test_every_row_is_used_or_counted():
    when = TIMES[0].isoformat()
    faulty = [f"{when},NA", f"{when},S92", f"{when},ZZ9", ",A320", "noon,A320", "2024-03-12,A320"]
    lines = [f"{line},ARR,28" for line in [*CLEAN[1:], *faulty]]
    lines += [f"{when},A320,{rest}" for rest in ("DEP,28", "ARR,10", "?,28", "x,ARR,28")]
    log = read(["time,type,phase,runway", *lines], where=["Runway=28"])
    assert log.left_out == {
        **dict.fromkeys(("no aircraft type", "helicopter", "unknown type", "no time"), 1),
        **dict.fromkeys(
            ("departure", "filtered out by --where", "neither arrival nor departure"), 1
        ),
        **{"more cells than the header": 1, "unreadable time": 2},
    }
    assert (log.rows, len(log.times), len(log.traffic)) == (len(lines), 6, 9)
    assert log.unknown_types == {"ZZ9": 1}


def test_it_asks_between_columns():
    lines = ["planned,landed,type", *(f"{line.split(',')[0]},{line}" for line in CLEAN[1:])]
    with pytest.raises(InputError, match="planned, landed; name one with --time-column"):
        read(lines)
    assert_clean(read(lines, columns=LogColumns(time_column="LANDED")))
    terminals = ["time,type,terminal", *(f"{line},A" for line in CLEAN[1:])]
    with pytest.raises(InputError, match="type, terminal; name one with --type-column"):
        read(terminals, tuple("ABCDEF"))


def test_another_schemes_letters_are_not_misread():
    lines = ["time,wtc", *(f"{t.isoformat()},{k}" for t, k in zip(TIMES, "HLLLMH", strict=True))]
    with pytest.raises(InputError, match="another scheme"):  # L would pass for "large"
        read(lines, load_scenario("faa").classes, columns=LogColumns(type_column="wtc"))


@pytest.mark.parametrize(
    ("preset", "text", "movement", "expected"),
    [
        ("paper", "A388", "arrival", "heavy"),
        ("icao", "B752", "arrival", "medium"),
        ("recat-eu", "B752", "arrival", "C"),
        ("recat-eu", "Upper Medium", "arrival", "D"),
        ("faa", "C56X", "arrival", "small"),
        ("faa-mixed", "B738", "departure", "large-departure"),
        ("faa-mixed", "Heavy Departure", "arrival", "heavy-departure"),
    ],
)
def test_classes_in_each_scheme(preset, text, movement, expected):
    classes = load_scenario(preset).classes
    assert classes[Classifier(classes).classify(text, movement)] == expected


@pytest.mark.parametrize(
    "table", ["type,class\nZZ9,heavy\nA320,L", "Mine\nclass;type\nheavy;zz9\nlight;A320"]
)
def test_a_users_table_extends_and_overrides(table):
    classifier = Classifier(ICAO, write("types.csv", table))
    assert [ICAO[classifier.classify(text)] for text in ("ZZ9", "A320", "B738")] == [
        "heavy",
        "light",
        "medium",
    ]


def test_classes_of_ones_own():
    types = write("types.csv", "B744,jet\nA320,jet\nA388,jet\nB738,jet\nAT76,prop\nC172,prop")
    assert np.bincount(read(CLEAN, ("jet", "prop"), types_file=types).classes).tolist() == [4, 2]
    with pytest.raises(InputError, match="line 2: 'hevy'"):
        Classifier(ICAO, write("types.csv", "A320,heavy\nB738,hevy"))
