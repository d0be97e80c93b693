import ast
import csv
import inspect
import io
import json
import re
import subprocess
import sys
import tomllib
from collections import defaultdict
from dataclasses import replace
from itertools import chain
from pathlib import Path
from types import SimpleNamespace

import jsonschema
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from policysearch import InputError, Scenario, export, load_scenario
from policysearch.runways.model.families import FAMILIES
from policysearch.runways.model.families.own import own_family
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.presets import PRESETS
from policysearch.runways.simulation.arrivals import Arrivals
from tests.helpers import (
    AWKWARD_NAMES,
    EVERY_FAMILY,
    ROOT,
    RUNWAY_FAMILIES,
    random_policy,
    random_scenario,
    read_json,
    seeds,
    with_runways,
    write,
)
from tests.runways.simulation.plain import run_plain

every_family = pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
CASES = [(name, 2) for name in RUNWAY_FAMILIES] + [("score", 3), ("score", 4), ("scoring", 3)]
AS_PYTHON_3_9 = """
import builtins, itertools, random
builtins.zip = lambda *columns, zip=zip: zip(*columns)
del itertools.pairwise
"""


def from_python(policy, scenario):
    module = {}
    exec(export(policy, "python", scenario=scenario), module)

    def choose(queues, k, coin, **others):
        others["rng"] = SimpleNamespace(random=lambda: coin)
        wanted = inspect.signature(module["choose_runway"]).parameters
        given = {name: value for name, value in others.items() if name in wanted}
        return module["choose_runway"](*chain(*queues), k, **given)

    return choose


def from_table(policy, scenario):
    """As a person would read it."""
    text = export(policy, "csv", scenario=scenario).lstrip("\ufeff")
    rows = [[cell.removeprefix("'") for cell in row] for row in csv.reader(io.StringIO(text))]
    if policy.family == "rule":
        return from_python(*rebuilt(rows[1:], scenario))
    size = len(FAMILIES[policy.family].cell)
    table = {tuple(row[:size]): dict(zip(rows[0], row, strict=True)) for row in rows[1:]}

    def wish(queues, k, coin):
        """The runways, from the best."""
        if policy.family == "score":
            order, scores = sorted(range(len(queues)), key=lambda r: queues[r][0]), {}
            for rank, r in enumerate(order, start=1):
                row = table[str(rank), queues[r][1], k]
                t = queues[r][0] + float(row["separation_s"])
                A, B, C = (float(row[name]) for name in "ABC")
                scores[r + 1] = A * max(t, 0) + B + C * max(queues[r][0], 0) + 0.01 * t
            return sorted(sorted(scores), key=scores.get)
        if policy.family == "split":
            return (1, 2) if coin < float(table[k,]["delta"]) else (2, 1)
        ((u1, i), (u2, j)), runways = queues, (1, 2)
        if policy.family == "folded" and u2 < u1:
            u1, i, u2, j, runways = u2, j, u1, i, (2, 1)
        row = table[i, j, k]
        return runways if float(row["A"]) * u1 + float(row["B"]) < u2 else runways[::-1]

    def choose(queues, k, coin, **others):
        row = next(row for row in table.values() if row["arriving"] == k)
        return next(r for r in wish(queues, k, coin) if str(r) not in row.get("closed_runways", ""))

    return choose


def rebuilt(rows, scenario):
    """A user's policy and its airport, from the table and the names of the classes alone."""
    values, classes, count = defaultdict(list), scenario.classes, scenario.runways
    for name, *_, value in rows:
        values[name].append(value)
    closed = {row[1]: row[-1] for row in rows if row[0] == "(closed runways)"}
    runways = [{"closed_to": [k for k in closed if str(r + 1) in closed[k]]} for r in range(count)]
    family = own_family(Rule(values["(rule)"][0]))
    shapes = family.rule.shapes(len(classes), count) | {"b": (len(classes),) * 2}
    tables = {key: np.array(values[key], float).reshape(shape) for key, shape in shapes.items()}
    airport = Scenario(classes, scenario.mix, tables["b"], runways=runways)
    return family.policy("", classes, tables), airport


def from_json(policy, scenario):
    return from_python(write("policy.json", export(policy, "json", scenario=scenario)), None)


@pytest.mark.parametrize(("name", "count"), CASES)
@pytest.mark.parametrize("reader", [from_python, from_table, from_json])
@settings(max_examples=3)
@given(seed=seeds, closures=st.booleans())
def test_each_export_decides_as_the_simulator_does(name, count, reader, seed, closures):
    names, rng = ("c0", "c1", *AWKWARD_NAMES), np.random.default_rng(seed)
    scenario = replace(random_scenario(seed, len(names)), classes=names)
    scenario = with_runways(scenario, count, seed if closures else None)
    policy = random_policy(EVERY_FAMILY[name], names, seed, count)
    run = Arrivals(rng.exponential(140 / count, 200), rng.integers(0, 8, 200), rng.random(200))
    choose, queues, chosen = reader(policy, scenario), [(-scenario.b.max(), "c0")] * count, count
    for n, (gap, k, coin, wait, runway, *_) in enumerate(
        zip(*run, *run_plain(scenario, policy, run), strict=True)
    ):
        queues = [(float(u - gap), i) for u, i in queues]
        chosen = choose(queues, names[k], float(coin), odd=n % 2 == 0, previous=chosen)
        assert chosen == runway + 1
        assert scenario.is_open[runway, k]
        queues[runway] = wait, names[k]


@every_family
def test_the_python_export_needs_only_the_standard_library_of_python_3_9(cli, family):
    write("policy.json", random_policy(family, tuple("abd"), 1).document())
    write("port.json", replace(random_scenario(1), classes=tuple("abd")).document())
    airport = ["--scenario", "port.json"] * (family.name in ("score", "sequence", "plan"))
    cli("export", "policy.json", "--format", "python", "--out", "rule.py", *airport)
    ast.parse(Path("rule.py").read_text("utf-8"), feature_version=(3, 9))
    call = "choose_runway(5, 'a', -9, 'b', k)"
    if family.rule.parsed.reorders:
        call = "((s := Sequencer()).add(5, k) + s.finish())[0][1]"
    script = f"{AS_PYTHON_3_9}\nfrom rule import *\nfor k in 'ac': print({call})"
    done = subprocess.run([sys.executable, "-S", "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() in ("1", "2")
    assert "unknown class 'c'" in done.stderr


def test_an_export_says_when_it_lacks_the_airport_or_an_open_runway():
    rule = write("least.py", "def CLASSES(s): return s.u")
    with pytest.raises(InputError, match=r"least\.py: .* give --scenario"):
        export(rule, "python")
    runways = [{"name": name, "closed_to": "super"} for name in AWKWARD_NAMES[:3]]
    airport, module = replace(load_scenario("icao"), mix=(0, 0, 1, 0), runways=runways), {}
    exec(export(rule, "python", scenario=airport), module)
    queues = 9, "light", 3, "light", 5, "light"
    assert module["RUNWAYS"][module["choose_runway"](*queues, "heavy") - 1] == AWKWARD_NAMES[1]
    with pytest.raises(ValueError, match="every runway is closed to 'super'"):
        module["choose_runway"](*queues, "super")


@every_family
def test_no_cell_of_the_table_is_a_formula(family):
    scenario = with_runways(replace(random_scenario(1, 6), classes=AWKWARD_NAMES), 2, seed=1)
    text = export(random_policy(family, AWKWARD_NAMES, 1), "csv", scenario=scenario)
    rows = csv.reader(io.StringIO(text))
    assert not [cell for row in rows for cell in row if re.match(r"[=+@]|-\D", cell)]


def test_the_published_schemas_are_current_and_fit_real_files(cli, small_study):
    schemas = {
        kind: read_json(ROOT / f"docs/schemas/{kind}.json") for kind in ("policy", "scenario")
    }
    assert schemas == {kind: json.loads(cli("schema", kind)) for kind in schemas}
    best = read_json(small_study["best_file"])
    jsonschema.validate(best, schemas["policy"])
    for document in (
        best["scenario"],
        *(tomllib.loads(path.read_text("utf-8")) for path in PRESETS.values()),
    ):
        jsonschema.validate(document, schemas["scenario"])
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(best | {"family": "split"}, schemas["policy"])
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(best["scenario"] | {"mix": [-1, 2]}, schemas["scenario"])
