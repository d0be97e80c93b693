"""A policy whose decisions float32 would change is refused, and no other is."""

import inspect
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from policysearch import InputError, capacity, compare, load_scenario, replay, simulate, tune
from policysearch.runways.model.families import FAMILIES
from policysearch.runways.model.families.own import own_family
from policysearch.runways.model.heuristics import jll_lookahead
from policysearch.runways.model.language.rule import Rule
from tests.helpers import with_runways, write

REFUSAL = r"7 digits.*To ban a choice, add where\(condition, 1e5, 0\)"
JLL_PLUS = "s.u + b[s.i, s.k]"
BAN = f'{JLL_PLUS} + where(s.k == "heavy", 1e10, 0)'


def rule_file(body, tables=""):
    return write("mine.py", f"def mine(s, b{tables}): return {body}")


@pytest.mark.parametrize(
    "body",
    [
        BAN,
        BAN.replace("1e10", "1e5") + " * 1e5",
        f"{JLL_PLUS} + b[s.k, s.k] * b[s.k, s.k] * 1e6",
        f"{JLL_PLUS} + where(s.u > 600, 1e10, 0)",
        f'{JLL_PLUS} + where((s.i == "heavy") & (s.k == "light"), 1e10, 0)',
        "where(s.odd, 1e10, 0) + where(s.rank == 1, 0, 5)",
        "1 + 1e-9 * s.u",
        "s.u * 1e12 * 1e12 * 1e12 * 1e12",
        "s.u1 + 1e10 < s.u2 + 1e10",
    ],
)
def test_a_rule_that_loses_its_small_terms_is_refused(paper, body):
    with pytest.raises(InputError, match=f"mine.py: .*{REFUSAL}"):
        simulate(paper, rule_file(body), arrivals=10)


def test_so_is_a_built_in_family_with_a_ban_in_its_table(paper):
    tables = {key: np.full((2, 3, 3), float(key == "A")) for key in "ABC"}
    tables["B"][..., 0] = 1e10
    with pytest.raises(InputError, match=REFUSAL):
        simulate(paper, FAMILIES["score"].policy("banned", paper.classes, tables), arrivals=10)


@pytest.mark.parametrize(
    "command",
    [
        lambda scenario, rule: compare(scenario, rule, rates=45, optimum=False),
        lambda scenario, rule: capacity(scenario, rule, max_wait_s=60),
        lambda scenario, rule: replay(
            write("log.csv", "time,wake\n" + "2024-05-06 07:00,heavy\n" * 3),
            replace(scenario, mix=(0, 0.5, 0.5)),
            rule,
        ),
    ],
    ids=["compare", "capacity", "replay of a class without a share"],
)
def test_every_command_that_simulates_refuses_it(paper, command):
    with pytest.raises(InputError, match=REFUSAL):
        command(paper, rule_file(BAN))


def test_a_study_refuses_it_before_any_work(no_report):
    rule, tables = rule_file(f"{JLL_PLUS} + T[s.k]", ", T"), {"T": {"start": 1e10}}
    with pytest.raises(InputError, match=REFUSAL):
        tune(family=rule, tables=tables, rates=45, budget=500, optimum=False, out="run")
    assert not Path("run").exists()


def test_the_ban_that_the_message_shows_keeps_the_other_terms(paper):
    rule = rule_file(BAN.replace("1e10", "1e5"))
    banned, plain = simulate(paper.at(60), [rule, "jll+"]).mean(axis=1)
    assert banned == pytest.approx(plain, rel=0.002)


def test_a_large_number_that_hides_nothing_is_allowed(paper):
    rule = rule_file(f'{JLL_PLUS} + where((s.k == "heavy") & (s.runway == 1), 1e10, 0)')
    three = with_runways(paper, 3)
    closed = replace(three, runways=[{"closed_to": ["heavy"]}, "II", "III"])
    np.testing.assert_array_equal(simulate(three, rule), simulate(closed, "jll+"))


@pytest.mark.parametrize("preset", ["paper", "icao", "recat-eu"])
def test_ties_that_rounding_settles_are_no_reason_to_refuse(preset):
    scenario = load_scenario(preset, 50)
    ahead = {"ahead": scenario.b @ scenario.p - 1 / scenario.rate}
    copy = own_family(Rule(inspect.getsource(jll_lookahead))).policy("", scenario.classes, ahead)
    added_load = rule_file(f"maximum({JLL_PLUS}, 0) - maximum(s.u, 0)")
    own, built_in, _ = simulate(scenario, [copy, "jll-lookahead", added_load], arrivals=100)
    np.testing.assert_array_equal(own, built_in)
