"""What the rule language admits, and that it refuses everything else with a line and a remedy."""

import ast
import inspect
import random
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from policysearch import InputError, export, load_policy, simulate
from policysearch.runways.model.families.linear import LINEAR
from policysearch.runways.model.families.own import own_family
from policysearch.runways.model.language.kinds import ValueKind
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.rules import State
from tests.helpers import RULES, random_policy, random_scenario, with_runways, write
from tests.runways.schedules import exported_slots, slots_of, traffic
from tests.runways.simulation.plain import run_plain

TOUCH = "open('touched', 'w')"
IN_A_BODY = [
    ("import os", "imports nothing"),
    ("from policysearch.runways.model.rules import where", "built in"),
    ("for x in (1, 2): pass", "no loops"),
    ("while True: pass", "no loops"),
    ("x = [1 for y in s]", "no loops"),
    ("if s.u1 < s.u2: return True", r"where\(condition"),
    ("x = 1 if s.odd else 2", r"where\(condition"),
    ("x = s.odd and s.odd", r"\(a\) & \(b\)"),
    ("x = not s.odd", "~"),
    ("x = s.u1 < 1 & s.u2 < 2", "brackets"),
    ("x = s.u1 & s.u2", "brackets"),
    ("x = s.u1 / 2", r"x \* 0.5"),
    ("x = s.u1 ** 2", r"x \* x"),
    ("x = max(s.u1, 0)", r"maximum\(a, b\)"),
    ("x = np.abs(s.u1)", r"maximum\(x, -x\)"),
    ("x = maximum(s.u1, 0, 1)", r"maximum\(a, b\)"),
    ("x = maximum(*s)", r"maximum\(a, b\)"),
    ("x = were(s.odd, 1, 2)", "did you mean 'where'"),
    (f"x = {TOUCH}", "call a built-in"),
    (TOUCH, "call a built-in"),
    ("x = __import__('os').system('touch touched')", "call a built-in"),
    ("x = mine(s, b)", "call a built-in"),
    ("x = fold(s)", "s, swapped = fold"),
    ("x = s.u3", "no field of the state; choose from u1"),
    ("x = s.__class__", "no field of the state"),
    ("x = s.u1.real", "no field of the state"),
    ("x = b.shape", "no field of the state"),
    ("x = s[0]", "index a table"),
    ("x = b[s.i][s.k]", r"T\[s.i, s.k\]"),
    ("x = b[0, s.k]", "indexes no table"),
    ("x = b[s.k]", "takes a class, then a class"),
    ("x = b[s.i, s.j, s.k, s.k]", "sum of tables"),
    ("x = b", "does not fit b"),
    ("x = y", "assign it first"),
    ("x = s.k + 1", r"T\[s.k\]"),
    ("x = s.k == 0", "name"),
    ("x = s.k < s.i", "== or !="),
    ("x = s.k in ('a', 'b')", "each in turn"),
    ("x = s.previous == 0", "1 to 4"),
    ("x = s.odd * 2", r"where\(condition, 1, 0\)"),
    ("x = s.odd == s.odd", "join them"),
    ("x = where(s.odd, s, s)", "whole state"),
    ("x = where(s.odd, s.i, 1)", "a class belongs"),
    ("x = 1e999", "too large"),
    ("x = f'{s}'", "name = value"),
    ("x = (y := 1)", "name = value"),
    ("x = lambda: 1", "one function"),
    ("x = s.u", "chooses between two runways; read u1"),
    ("b = 1", "new name"),
    ("where = 1", "new name"),
    ("s.u1 = 1", "new name"),
    ("x, y = 1, 2, 3", "one for each"),
    ("s.u1 + 1", "not used"),
    ("global x", "name = value"),
    ("return True", "last line"),
    ("x = (", "not valid Python"),
    ("ｉｆ = 1", "as `if`, which it reserves"),
    ("x, 𝐍one = 1, 2", "None"),
    ("__debug__ = 1", "reserves"),
]
WHOLE = [
    ("import os\ndef mine(s): return s.u", "line 1: .*imports nothing"),
    (f"def mine(s): return s.u\n{TOUCH}", "line 2: "),
    ("X = 3\ndef mine(s): return s.u", "line 1: .*move it inside"),
    ("def one(s): return s.u\ndef two(s): return s.u", "line 2: .*one function"),
    (f"@{TOUCH}\ndef mine(s): return s.u", "line 1: .*decorator"),
    (f"def mine(s, T={TOUCH}): return s.u + T", r"line 1: .*\[tables\]"),
    (f"def mine(s: {TOUCH}): return s.u", "line 1: .*annotation"),
    ("def mine(s, **T): return s.u", r"line 1: .*as in \(s, b, T\)"),
    ("def mine(): return 1", r"line 1: .*as in \(s, b, T\)"),
    ("def mine(s, where): return s.u", "line 1: .*choose another"),
    ("def mine(s, ſelf, claſs): return s.u + self + claſs", "line 1: .*as `class`"),
    ("def mine(ªs): return ªs.u", "line 1: .*as `as`"),
    ("def ｄｅｆ(s): return s.u", "line 1: .*as `def`"),
    ("def mine(s, T): return s.u", "line 1: `T` .*never reads"),
    ("def mine(s):\n  x = s.u", "line 2: .*end with a return"),
    ("def mine(s):\n  'Nothing yet.'", "line 2: "),
    ("def mine(s): return s.k", "line 1: .*a runway's score"),
    ("def mine(s): return s.u1 - s.u2", "line 1: .*scores one runway; read u, i"),
    ("def mine(s, T): return T[s.k] + T[s.rank]", "line 1: .*does not fit T"),
    ("# nothing", "no function"),
    ("def mine(s): return " + "-" * 5000 + "s.u", "too deeply"),
    ("def mine(s): return s.u" + " + 1" * 4000, "too long"),
    ("def mine(s):\n" + "  x = s.u\n" * 900 + "  return x", "too long"),
    ("def mine(s): return s.u\0 + 1", "not (valid Python|a text file)"),
]
CASES = WHOLE + [
    (f"def mine(s, b):\n    {line}\n    return s.u1 < s.u2", f"line 2: .*{remedy}")
    for line, remedy in IN_A_BODY
]


@pytest.mark.parametrize(("source", "message"), CASES, ids=range(len(CASES)))
def test_all_else_is_refused_in_a_rule_file_and_in_a_policy_file(source, message):
    policy = {"format_version": 1, "family": "rule", "classes": ["a"], "source": source}
    for path in (write("mine.py", source), write("mine.json", policy)):
        with pytest.raises(InputError, match=f"{path}: .*{message}"):
            load_policy(path)
    assert not Path("touched").exists()


def test_a_damaged_rule_is_refused_or_runs_as_its_export_does():
    rng, scenario, accepted = random.Random(1), random_scenario(1), 0
    words = [word for source in RULES.values() for word in source.split()]
    for _ in range(400):
        source = rng.choice(list(RULES.values())).replace(*rng.sample(words, 2), 1)
        try:
            policy = random_policy(own_family(Rule(source)), scenario.classes, 1)
            text = export(policy.matched_to(scenario), "python", scenario=scenario)
        except InputError:
            continue
        exec(text, module := {})
        accepted += 1
        if policy.rule.parsed.reorders:
            airport, arrivals = replace(scenario, max_shift=2), traffic(scenario, accepted, 8)
            plain = slots_of(arrivals, run_plain(airport, policy, arrivals))
            np.testing.assert_allclose(exported_slots(airport, policy, arrivals), plain)
            continue
        loads, (i, j, k) = [rng.uniform(-99, 99) for _ in "ij"], rng.choices(range(3), k=3)
        state, choose = State(k, rng.random(), odd=True, previous=0), module["choose_runway"]
        extras = {
            "rng": SimpleNamespace(random=partial(float, state.coin)),
            "odd": True,
            "previous": 1,
        }
        given = {key: extras[key] for key in extras.keys() & inspect.signature(choose).parameters}
        theirs = choose(loads[0], f"c{i}", loads[1], f"c{j}", f"c{k}", **given)
        assert theirs - 1 == policy.runway(scenario, state, loads, (i, j)), source
    assert accepted > 25


def test_names_that_are_only_unusual_are_exported(paper):
    source = "def where(ｓ):\n  match, rule, µ, TABLES = s.u, 1, 2, 3\n  return match * μ + TABLES"
    exec(export(write("mine.py", source), "python", scenario=paper), module := {})
    assert module["choose_runway"](50, "heavy", 40, "heavy", "light") == 2


def test_a_rule_tells_its_tables_and_which_of_them_multiply():
    parsed = Rule(RULES["scoring"]).parsed
    place, kind = ValueKind.PLACE, ValueKind.CLASS
    assert parsed.tables == {"A": (kind, place), "T": (place, kind, place), "V": (place,)}
    assert (parsed.scores, parsed.factors, parsed.classes) == (True, {"A"}, {"c1": 4})
    switched = "def r(s, T, coin): return s.u + T[s.k,] * where(s.odd, 1, -1) + 2 * coin"
    assert (Rule(switched).parsed.factors, Rule(switched).parsed.fields) == (
        set(),
        {"u", "k", "odd"},
    )


@pytest.mark.parametrize(
    ("body", "runways"),
    [
        ("s.u1 + b[s.i, s.k] <= s.u2 + b[s.j, s.k]", 2),
        ("s.u + b[s.i, s.k]", 2),
        ("s.u + b[s.i, s.k]", 4),
    ],
)
def test_jll_plus_as_a_users_rule_gives_its_waits_exactly(body, runways):
    scenario = with_runways(random_scenario(1, load=0.45 * runways), runways)
    ours, theirs = simulate(scenario, [write("mine.py", f"def mine(s, b): return {body}"), "jll+"])
    np.testing.assert_array_equal(ours, theirs)
    assert ours.min() > 10


def test_linear_as_a_users_rule_gives_its_waits_exactly(paper):
    source = "def mine(q, B, A):\n    return A[q.i, q.j, q.k] * q.u1 + B[q.i, q.j, q.k] < q.u2"
    built_in = random_policy(LINEAR, paper.classes, 1)
    own = own_family(Rule(source)).policy("", paper.classes, built_in.tables)
    np.testing.assert_array_equal(*simulate(paper, [own, built_in]))


def test_a_function_is_read_and_never_called(paper):
    def heads(s: State) -> bool:
        """Through another name for the state."""
        t = s
        return t.coin < 0.5

    np.testing.assert_array_equal(*simulate(paper.at(45), [heads, "coin"]))
    with pytest.raises(InputError, match=r"<lambda>: .*put the rule in a file"):
        simulate(paper, eval("lambda s: s.u"))


def test_a_class_is_named_as_in_any_file(paper):
    by_name = "def mine(s): return s.k == 'Heavy '"
    split = {"format_version": 1, "family": "split", "classes": paper.classes, "delta": [1, 0, 0]}
    policies = [write("mine.py", by_name), write("split.json", split)]
    np.testing.assert_array_equal(*simulate(paper.at(45), policies))
    with pytest.raises(InputError, match=r"line 1: 'havy' is not a class .* 'heavy'"):
        simulate(paper, write("mine.py", by_name.replace("Heavy ", "havy")))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_rule_as_windows_saves_it(encoding):
    text = "# é\r\ndef mine(s):\r\n\xa0   return s.u\r\n\x1a"
    function = load_policy(write("Mine.PY", text.encode(encoding))).rule.parsed.function
    assert ast.unparse(function) == "def mine(s):\n    return s.u"
