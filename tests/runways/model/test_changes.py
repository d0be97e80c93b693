"""What-if files, and the [[change]] entries of a scenario."""

import datetime
from pathlib import Path

import numpy as np
import pytest

from policysearch import InputError, load_scenario
from policysearch.runways.model.change_file import ChangeFile, read_what_if
from tests.helpers import with_day, write

PAPER, HUB = load_scenario("paper"), load_scenario("hub")


def changed(base, *changes):
    return load_scenario(base.document() | {"change": list(changes)})


@pytest.mark.parametrize(
    ("given", "hours"),
    [
        *((text, [(7, 10)]) for text in ("07:00-10:00", "7-10", "0700–1000", " 7:00 to 10:00:00")),
        ("22:30-01:00", [(22.5, 25)]),
        ("21:00-24:00", [(21, 24)]),
        ("21:00-00:00", [(21, 24)]),
        (["6-7", "18.15-19.00"], [(6, 7), (18.25, 19)]),
        ("00:00-24:00", []),
    ],
)
def test_hours_as_people_write_them(given, hours):
    found = ChangeFile.parse({"hours": given}).when.hours
    assert [(start / 3600, end / 3600) for start, end in found] == hours


def test_dates_are_single_ones_ranges_or_tomls_own():
    given = [datetime.date(1970, 1, 2), "1970-01-05 to 1970-01-07", "1970-01-07/1970-01-08"]
    assert ChangeFile.parse({"dates": given}).when.dates == (1, 4, 5, 6, 7)


def test_a_file_with_one_change_needs_no_table_and_may_be_json():
    texts = {
        "a.toml": '[[change]]\nHours = "7-10"\nadd-per-hour = 2\nclass = "heavy"',
        "b.toml": 'hours = "07:00-10:00"\nadd_per_hour = "2,0"\nclass = "heavy"',
        "c.json": '{"change": {"hours": "7-10", "add_per_hour": 2, "class": "heavy"}}',
    }
    for name, text in texts.items():
        what_if = read_what_if(write(name, text))
        assert what_if.name == Path(name).stem
        assert [each.words() for each in what_if.changes] == ["2 more heavy an hour, 07:00-10:00"]


def test_a_key_above_the_first_change_is_not_lost():
    with pytest.raises(InputError, match=r"fog\.toml: hours: stands above the first"):
        read_what_if(write("fog.toml", 'hours = "6-9"\n[[change]]\nseparation_factor = 1.5'))


def test_flights_are_added_with_the_mix_of_their_hours_and_the_rest_stays():
    more = changed(HUB, {"hours": "07:00-09:00", "add_per_hour": 3}).demand - HUB.demand
    mix = HUB.demand[7:9].sum(axis=0) / HUB.demand[7:9].sum()
    np.testing.assert_allclose(more[7:9], [3 * mix] * 2)
    assert not np.delete(more, [7, 8], axis=0).round(9).any()


def test_hours_between_a_days_periods_add_just_their_flights():
    day = changed(HUB, {"hours": "23:40-00:10", "add_per_hour": 12, "class": "B77W"})
    more = day.demand.mean(axis=0) * 24 - HUB.demand.sum(axis=0)
    np.testing.assert_allclose(more, [6, 0, 0], atol=1e-9)


def test_steady_traffic_grows_shrinks_and_swaps():
    rates = PAPER.demand[0]
    swap = {"swap": {"from": "Heavy", "to": "A320", "share": 0.5}}
    for change, expected in [
        ({"grow": 1.1}, 1.1 * rates),
        ({"grow": 2, "class": "light"}, rates * [1, 1, 2]),
        ({"add_per_hour": -7.2}, 0.9 * rates),
        ({"add_per_hour": -1000, "class": "heavy"}, rates * [0, 1, 1]),
        (swap, rates + np.array([-0.5, 0.5, 0]) * rates[0]),
    ]:
        np.testing.assert_allclose(changed(PAPER, change).demand[0], expected)


def test_seconds_are_added_before_any_factor_and_a_factor_holds_across_runways():
    pair, table = load_scenario("close-pair"), {"heavy": {"small": -10}}
    found = changed(pair, {"separation_factor": 2}, {"separation_add_s": table})
    expected = 2 * pair.separations
    expected[[0, 1], [0, 1], 0, 2] -= 20
    np.testing.assert_allclose(found.separations, expected)


def test_runways_come_and_go_with_their_closures_and_dependence():
    pair = changed(load_scenario("close-pair"), {"close": "III"}, {"runways": 3, "max_shift": 1})
    assert pair.is_open.tolist() == [[True] * 3, [True] * 3, [False] * 3]
    assert (pair.max_shift, pair.dependent[0].runways) == (1, (1, 2))
    assert changed(load_scenario("close-pair"), {"runways": 1}).dependent == ()


def test_a_stored_scenario_has_each_change_once():
    changes = [
        {"hours": "6-9", "separation_factor": 1.5, "add_per_hour": -5, "separation_add_s": 3},
        {"hours": ["23:00-01:00"], "close": 2},
        {"separation_factor": 1.1},
    ]
    first = changed(HUB, *changes)
    second = load_scenario(first.document())
    assert second == first != HUB and second.document() == first.document()
    assert len(first.changes) == len(first.includes) == 2


@pytest.mark.parametrize(
    ("base", "changes", "message"),
    [
        (HUB, [{"add_per_huor": 2}], "unknown key 'add_per_huor'; did you mean 'add_per_hour'"),
        (HUB, [{"hours": "7:00"}], r"change\[0\].hours\[0\]: give a start and another end"),
        (HUB, [{"hours": "7-7"}], "give a start and another end"),
        (HUB, [{"hours": "7-24:30"}], "give a start and another end"),
        (HUB, [{"dates": "2019-02-30"}], "give a date such as"),
        (HUB, [{"dates": "2019-02-03", "grow": 2}], "only a log has dates"),
        (PAPER, [{"hours": "7-10", "grow": 2}], "paper has steady traffic"),
        (HUB, [{"hours": "7-10", "max_shift": 1}], "max_shift: holds all day"),
        (HUB, [{"grow": 1.1, "add_per_hour": 1}], "give 'add_per_hour' or 'grow'"),
        (HUB, [{"grow": 0}], "grow: should be greater than 0"),
        (HUB, [{"class": "heavy", "close": 1}], "class: goes with"),
        (HUB, [{}, {"grow": 2, "class": "havy"}], r"change\[1\]: class: .* did you mean 'heavy'"),
        (HUB, [{"swap": {"from": "heavy"}}], "swap.to' is missing"),
        (HUB, [{"swap": {"from": "heavy", "to": "B789"}}], "both of the class 'heavy'"),
        (HUB, [{"swap": {"from": "A388", "to": "large"}}], "has classes and no types"),
        (HUB, [{"swap": {"from": "heavy", "to": "large", "share": 50}}], "share: should be less"),
        (HUB, [{"hours": "2-3", "grow": 2}], "touches no flight"),
        (PAPER, [{"add_per_hour": -100}], "leave no traffic"),
        (HUB, [{"close": "27L"}], "close: '27L' is no runway's name or number; choose from I, II"),
        (HUB, [{"close": True}], "the closure never ends"),
        (HUB, [{"close": 1}, {"close": 2, "hours": "00:00-24:00"}], "the closure never ends"),
        (HUB, [{"close": True, "hours": h} for h in ("6-20", "19-7")], "the closure never ends"),
        (HUB, [{"separation_add_s": -61}], "'heavy' keeps only 60 s behind 'large'"),
        (HUB, [{"separation_add_s": -40, "hours": h} for h in ("6-8", "7-9")], "80 s cannot be"),
        (HUB, [{"separation_add_s": [[1, 2], [3, 4]]}], "2 rows for 3 classes"),
        (HUB, [{"separation_add_s": {"heavy": {"tiny": 1}}}], "'tiny' is not a class"),
        (HUB, [{"runways": 3}, {"runways": 4}], r"change\[1\]: runways: is given in change\[0\]"),
        (HUB, [{"runways": 5}], "runways: must be 1 to 4"),
    ],
)
def test_a_change_that_cannot_be_made_names_its_cause(base, changes, message):
    with pytest.raises(InputError, match=message):
        changed(base, *changes)


def test_changes_that_never_hold_together_are_not_refused_together():
    shorter = [{"separation_add_s": -40, "hours": hours} for hours in ("6-8", "8-9")]
    by_turns = [{"close": 1, "hours": "6-20"}, {"close": 2, "hours": "19-7"}]
    assert len(changed(with_day("faa", [30] * 24), *shorter, *by_turns).changes) == 4
