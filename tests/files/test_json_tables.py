"""JSON as a table, and as a log."""

import gzip
import json
import shutil
import tracemalloc
from pathlib import Path

import pytest

from policysearch import InputError, fit
from policysearch.files.rows import SheetChoice, open_table
from tests.helpers import write

FLIGHTS = [
    {"flight": f"ZZ{n}", "aircraft": {"code": code}, "arrival": {"time": f"2024-05-16T07:{n}"}}
    for n, code in ((10, "77W"), (14, 320), (31, "E90"))
]
LINES = "\n".join(map(json.dumps, FLIGHTS))


def rows(content, megabytes=1):
    choice = SheetChoice(None, lambda name, head: 1, "with --sheet")
    with open_table(write("t.txt", content), megabytes, choice) as table:
        return [row for _, row in table.rows]


def zipped(name, text):
    Path("inside").mkdir()
    write(f"inside/{name}", text)
    return Path(shutil.make_archive("packed", "zip", "inside")).read_bytes()


SHAPES = {
    "list": lambda: json.dumps(FLIGHTS, indent=2),
    "wrapped": lambda: {"asOf": "2024-05-16T09:00", "ids": [1, 2], "data": {"rows": FLIGHTS}},
    "lines": lambda: LINES,
    "lines with commas": lambda: LINES.replace("\n", ",\r\n\r\n"),
    "fenced": lambda: f"```json\n// of today\n{json.dumps(FLIGHTS)}\n```\n",
    "utf-16": lambda: json.dumps(FLIGHTS).encode("utf-16"),
    "gzip": lambda: gzip.compress(LINES.encode()),
    "zip": lambda: zipped("log.json", json.dumps(FLIGHTS)),
    "among lists": lambda: {
        "airlines": [{"code": "ZZ", "name": "Zed"}],
        "departures": FLIGHTS[:2],
        "arrivals": FLIGHTS,
    },
    "pages": lambda: json.dumps([{"page": 1, "list": FLIGHTS[:1]}, {"list": FLIGHTS[1:]}]),
    "polls": lambda: "\n".join(
        json.dumps({"fetched": f"2024-05-16T0{n}:00", "list": FLIGHTS[:n]}) for n in (0, 2, 3)
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_landings(shape):
    result = fit(write("feed", SHAPES[shape]()), "icao")
    assert (result["time_column"], result["span_hours"]) == ("arrival.time", 21 / 60)
    assert result["counts"] == {"super": 0, "heavy": 1, "medium": 2, "light": 0}


def test_keys_become_columns_wherever_they_first_appear():
    records = [
        {"a": 1.0, "b": None, "c": ["x", "y"]},
        {"d": [{"e": 1}, {"e": 2}], "b": {"f": True}, "a": "\ud800"},
    ]
    assert rows(json.dumps(records)) == [
        ["a", "b", "c", "d.e", "b.f"],
        ["1", "", "x, y", "", ""],
        ["?", "", "", "1, 2", "True"],
    ]


def test_flights_take_the_date_of_their_page():
    flights = [{"flight": "ZZ1", "time": "07:00", "type": "A320"}]
    pages = [{"date": f"2024-05-{day}", "list": flights} for day in (16, 17)]
    assert fit(write("feed.json", json.dumps(pages)), "icao")["span_hours"] == 24


def test_a_long_list_holds_the_flights_however_many_keys_its_page_has():
    page = {"timestamp": "2024-05-17T00:00", "airport": "XAA", "version": 2}
    flights = [{"at": f"2024-05-16T07:{n}", "type": "A320"} for n in range(10, 24)]
    pages = [page | {"list": flights[:7]}, page | {"list": flights[7:]}]
    assert fit(write("feed.json", json.dumps(pages)), "icao", time_column="at")["used"] == 14


def test_among_equal_lists_the_user_chooses():
    feed = write("feed.json", {"data": {"cargo": FLIGHTS[:2], "passenger": FLIGHTS}})
    with pytest.raises(InputError, match=r"'data\.cargo', 'data\.passenger'.*--sheet"):
        fit(feed, "icao")
    assert fit(feed, "icao", sheet="data.cargo")["landings"] == 2


def test_a_title_in_brackets_is_no_json():
    assert rows("[time],[type]\n07:00,A320")[0] == ["[time]", "[type]"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[{"a": 1},\n{"a": "x', "not valid JSON: it breaks off at line 2"),
        ('{"list": [{"a": 1},\n{"a": 2}', "not valid JSON: it breaks off at line 2"),
        ('{"a": 1}\n{"a": 2}\n{"a": oops}', "not valid JSON: line 3: .* at 'oops}'"),
        ('[{"a": 1}\n{"a": 2}]', "not valid JSON: line 2: expecting ','"),
        ("{'list': []}", "not valid JSON: line 1: .*double quotes"),
        ('[{"a": 1, "a": 2}]', "line 1: the key 'a' is given twice"),
        ('{"error": "no such airport"}', "no list of records"),
        ("[[1, 2], [3, 4]]", "no list of records"),
        ("[" * 100_000, "nested more than 16"),
        ("[" + '{"a":' * 17 + "1" + "}" * 17 + "]", "nested more than 16"),
        ("[" + '{"a":' * 100_000, "nested more than 16"),
        (json.dumps([{f"k{n}": 1} for n in range(1001)]), "1000 columns"),
        (gzip.compress(b"[" + b'{"a": 1},' * 200_000), "unpacks to over the limit of 1 MB"),
    ],
    ids=range(13),
)
def test_faults_and_limits(text, cause):
    with pytest.raises(InputError, match=cause):
        rows(text)


def test_a_file_is_read_in_pieces_and_a_record_has_a_limit():
    record = json.dumps({"a": "x" * 99_999})
    path = write("t.json", "[" + ",\n".join([record] * 400) + "]")
    tracemalloc.start()
    try:
        with open_table(path, 50, SheetChoice(None, lambda name, head: 1, "")) as table:
            read = [(line, len(cells[0])) for line, cells in table.rows]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert read[1:] == [(line, 99_999) for line in range(1, 401)]
    assert peak < path.stat().st_size
    with pytest.raises(InputError, match="line 2: a record is over the limit of 4 MB"):
        rows('[\n{"a": "' + "x" * 9_000_000 + '"}]', megabytes=50)


def test_the_limit_on_rows_holds(monkeypatch):
    monkeypatch.setattr("policysearch.logs.table.MAX_ROWS", 2)
    with pytest.raises(InputError, match="limit of 2 rows"):
        fit(write("feed.json", json.dumps(FLIGHTS)), "icao")
