import csv
import io
import json
import re
import subprocess
import sys
import tomllib
from types import SimpleNamespace

import jsonschema
import numpy as np
import pytest
from hypothesis import given, settings

from policysearch import load_policy
from policysearch.airports.presets import PRESETS
from policysearch.model.families import FAMILIES
from policysearch.reporting.exports import decision_table, minimal_json, python_source
from policysearch.simulation.arrivals import Arrivals
from policysearch.simulation.plain import run_plain
from tests.helpers import (
    AWKWARD_NAMES,
    ROOT,
    random_policy,
    random_scenario,
    read_json,
    seeds,
    write,
)

every_family = pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)


def from_python(policy):
    module = {}
    exec(python_source(policy), module)

    def choose(*state, coin):
        rng = {"rng": SimpleNamespace(random=lambda: coin)} if policy.family == "split" else {}
        return module["choose_runway"](*state, **rng)

    return choose


def from_table(policy):
    """As a person would read it."""
    _, *rows = csv.reader(io.StringIO(decision_table(policy)))
    rank = FAMILIES[policy.family].rank
    table = {tuple(name.removeprefix("'") for name in row[:rank]): row[rank:-1] for row in rows}

    def choose(u1, i, u2, j, k, coin):
        if policy.family == "split":
            return 1 if coin < float(table[k,][0]) else 2
        runways = (1, 2)
        if policy.family == "folded" and u2 < u1:
            u1, i, u2, j, runways = u2, j, u1, i, (2, 1)
        A, B = map(float, table[i, j, k])
        return runways[0] if A * u1 + B < u2 else runways[1]

    return choose


def from_json(policy):
    return from_python(load_policy(write("policy.json", minimal_json(policy))))


@every_family
@pytest.mark.parametrize("reader", [from_python, from_table, from_json])
@settings(max_examples=8)
@given(seed=seeds)
def test_each_export_decides_as_the_simulator_does(family, reader, seed):
    scenario, rng = random_scenario(seed, 6), np.random.default_rng(seed)
    policy = random_policy(family, AWKWARD_NAMES, seed)
    arrivals = Arrivals(rng.exponential(70, 300), rng.integers(0, 6, 300), rng.random(300))
    choose, load, last = reader(policy), [-scenario.b.max()] * 2, [AWKWARD_NAMES[0]] * 2
    for gap, k, coin, wait, runway in zip(
        *arrivals, *run_plain(scenario, policy, arrivals), strict=True
    ):
        load, name = [u - gap for u in load], AWKWARD_NAMES[k]
        assert choose(load[0], last[0], load[1], last[1], name, coin=coin) == runway + 1
        load[runway], last[runway] = wait, name


@every_family
def test_the_python_export_needs_only_the_standard_library(cli, family):
    write("policy.json", minimal_json(random_policy(family, ("a", "b"), 1)))
    cli("export", "policy.json", "--format", "python", "--out", "rule.py")
    script = "from rule import *\nfor k in 'ac': print(choose_runway(5, 'a', -9, 'b', k))"
    done = subprocess.run([sys.executable, "-S", "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() in ("1", "2")
    assert "unknown class 'c'" in done.stderr


@every_family
def test_no_cell_of_the_table_is_a_formula(family):
    rows = csv.reader(io.StringIO(decision_table(random_policy(family, AWKWARD_NAMES, 1))))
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
