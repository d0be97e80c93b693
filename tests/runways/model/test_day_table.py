"""A scenario's [day]: inline, or as a labelled table."""

import datetime
import json

import numpy as np
import pytest

from policysearch import InputError, Scenario, load_scenario
from tests.helpers import with_day, write, write_workbook

HEAVY, LIGHT = [hour % 5 for hour in range(24)], [hour / 2 for hour in range(24)]
EXPECTED = np.transpose([HEAVY, [0] * 24, LIGHT])


def rows(label, order=range(24)):
    return [[label(h), HEAVY[h], LIGHT[h]] for h in order]


def from_table(table, delimiter=","):
    text = "".join(delimiter.join(map(str, row)) + "\n" for row in table)
    return with_day("paper", str(write("day.csv", text)))


def test_rates_by_class_set_the_mix_and_the_peak(caplog):
    day = with_day("paper", {"Light": LIGHT, "heavy": HEAVY}, 0, mix=None)
    assert day.demand == pytest.approx(EXPECTED) and day.per_hour == 14.5
    assert day.p == pytest.approx(EXPECTED.sum(axis=0) / EXPECTED.sum())
    assert day.at(29).demand == pytest.approx(2 * EXPECTED)
    assert load_scenario(json.loads(json.dumps(day.at(29).document()))) == day.at(29)
    assert caplog.text == ""
    assert with_day("paper", {"light": LIGHT, "heavy": HEAVY}, 0) == day
    assert "`mix`, which differs, is not used" in caplog.text


def test_one_list_takes_the_mix_and_a_rate_scales_it(paper):
    day = with_day(paper, [10, 30] * 24, arrivals_per_hour=60)
    assert day.demand == pytest.approx(np.outer([20, 60] * 24, paper.p))
    assert day.per_day == pytest.approx(960)


@pytest.mark.parametrize(
    ("day", "message"),
    [
        ({"per_hour": [5] * 23}, "day: per_hour: 23 rates; give 24, 48 or 96"),
        ({"per_hour": []}, "0 rates"),
        ({"per_hour": 5}, "day.per_hour"),
        ({"per_hour": [5] * 7 + [-1] * 17}, "the rate at 07:00 must be 0 or more; found -1"),
        ({"per_hour": [float("nan")] * 24}, "finite"),
        ({"per_hour": [0] * 24}, "no traffic"),
        ({"per_hour": {}}, "no traffic"),
        ({"per_hour": {"heavy": [1] * 24, "light": [1] * 48}}, "24 and 48 rates"),
        ({"per_hour": {"heavy": [1] * 25}}, "per_hour.heavy: 25 rates"),
        ({"per_hour": {"hevy": [1] * 24}}, "did you mean 'heavy'"),
        ({"per_hour": [1e9] * 24}, "the rate must be"),
        ({"per_hour": [5] * 24, "lateness_s": -1}, "day.lateness_s"),
        ({"per_hour": [5] * 24, "lateness_s": 1e6}, "lateness_s: must be from 0"),
        ({"per_hour": [5] * 24, "lateness": 1}, "did you mean 'lateness_s'"),
        ({"lateness_s": 1}, "'day.per_hour' is missing"),
    ],
)
def test_a_bad_day_is_named(paper, day, message):
    with pytest.raises(InputError, match=message):
        load_scenario(paper.document() | {"arrivals_per_hour": None, "day": day})


def test_a_list_needs_a_mix_and_a_dict_is_no_day(paper):
    with pytest.raises(InputError, match=r"'mix' is missing.*rates by class"):
        with_day(paper, [5] * 24, mix=None)
    with pytest.raises(InputError, match="load_scenario"):
        Scenario(paper.classes, paper.mix, paper.separation_s, day={"per_hour": [5] * 24})


@pytest.mark.parametrize(
    "label",
    [
        str,
        lambda h: h + 1,
        lambda h: f"{h:02}:00",
        lambda h: f"{h + 1:02}:00",
        lambda h: f"{h:02}00",
        lambda h: f"{h:02}:00-{h:02}:59",
        lambda h: f"{h:02}00 – {h + 1:02}00",
        lambda h: f"{h}-{h + 1}",
        lambda h: f"{h}h",
        lambda h: f"{(h - 1) % 12 + 1} {'AM' if h < 12 else 'PM'}",
        lambda h: f"2024-05-06 {h:02}:00",
        lambda h: round(h / 24, 6),
    ],
    ids=lambda label: str(label(13)),
)
def test_periods_as_people_label_them_in_any_order(label):
    table = [["hour", "Heavy (H)", "L"], *rows(label, np.roll(range(24), -4))]
    assert from_table(table).demand == pytest.approx(EXPECTED)
    assert from_table(zip(*table, strict=True), "\t").demand == pytest.approx(EXPECTED)


def test_a_pivot_table_with_titles_blanks_totals_and_remarks(caplog):
    body = [
        [h, heavy or "", light or "-", heavy + light, "peak" * (h > 20)]
        for h, heavy, light in rows(int)
    ]
    table = [["Arrivals, summer 2024"], ["", "heavy", "light", "Total", "remark"], *body]
    table += [["Total", sum(HEAVY), sum(LIGHT)], ["Source: tower"]]
    assert from_table(table, ";").demand == pytest.approx(EXPECTED)
    assert "blank cells (5)" in caplog.text


def test_the_periods_column_is_told_by_its_title(paper):
    late = np.roll(range(24), -4)
    indexed = [[n, *row] for n, row in enumerate(rows(int, late))]
    units = ["", "UTC", "per hour", "per hour"]
    assert from_table([["", "hour", "H", "L"], units, *indexed]).demand == pytest.approx(EXPECTED)
    turned = [["arrivals an hour", "from", "to"], *([23 - h, h, h + 1] for h in late)]
    assert from_table(turned).day.totals.tolist() == list(range(23, -1, -1))


def test_one_column_of_rates_takes_the_mix(paper):
    quarters = [[f"{n // 4}:{n % 4 * 15:02}", n] for n in range(96)]
    for table in ([["from", "arrivals"], *quarters], quarters, [[n] for n in range(96)]):
        assert from_table(table).demand == pytest.approx(np.outer(range(96), paper.p))


def test_a_workbooks_sheet_is_found_beside_its_scenario(paper):
    day = [["time", "heavy", "light"], *rows(datetime.time)]
    write_workbook("book.xlsx", notes=[["made up", 1]] * 3, day=day)
    keys = paper.document() | {"day": {"per_hour": "book.xlsx"}, "arrivals_per_hour": None}
    assert load_scenario(write("port.json", keys)).demand == pytest.approx(EXPECTED)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ([["hour", "heavy", "light"], *rows(str, range(5, 24))], "19 periods"),
        ([["hour", "heavy", "light"], *rows(lambda h: max(h, 1))], "not each 60 minutes"),
        ([["hour", "heavy", "light"], *rows(lambda h: f"{h}:30")], "not each 60 minutes"),
        ([["hour", "heavy", "cargo"], *rows(str)], "'cargo' is not a class"),
        ([["hour", "heavy", "H"], *rows(str)], "one for each class"),
        ([["hour", "heavy", "total"], *rows(str)], "sum to 1 at 01:00, but the total is 0.5"),
        ([["hour", "heavy", "light"], *rows(str, range(23)), [23, "n/a", 1]], "heavy at 23:00"),
        ([["hour", "heavy", "light"], *rows(str, range(23)), [23, -2, 1]], "23:00 must be 0 or"),
        (rows(str), "title"),
        ([["hour"], *([h] for h in range(24))], "give one column of rates"),
        ([["n", "when"], *([h + 10, h] for h in range(24))], "not each 60 minutes"),
    ],
)
def test_a_doubtful_table_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        from_table(table)
