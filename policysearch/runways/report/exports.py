"""A policy for use elsewhere: as Python, as a decision table, or as minimal JSON."""

import ast
from itertools import combinations, product
from typing import Any

from policysearch.files.writing import csv_text, json_text
from policysearch.runways.model.families import FAMILIES
from policysearch.runways.model.families.plan import is_planner
from policysearch.runways.model.language.expressions import SEPARATIONS
from policysearch.runways.model.policy import Family, Policy
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.report.python_export import all_cells, python_source

_Rows = list[list[Any]]
_PLANNING = (
    "Make the first move of the cheapest schedule for the aircraft in sight. Each costs "
    "weights[class] * (wait + late_weight * max(wait - late_after_s, 0)). Each class adds W[class] "
    "times the seconds by which its open runways, on average, are then ready after the last due "
    "time."
)


def decision_table(policy: Policy, scenario: Scenario) -> str:
    family = FAMILIES.get(str(policy.family))
    if family and family.cell:
        return csv_text(_by_cell(family, policy, scenario))
    return csv_text(_by_table(policy, scenario))


def _by_cell(family: Family, policy: Policy, scenario: Scenario) -> _Rows:
    """Return a row for each cell of a built-in family's tables, with its rule in words.

    A cell's last two indices are the last and the arriving class, which give the separation.
    """
    tables, closed = all_cells(policy, scenario), _closed_runways(scenario)
    titles = ["separation_s" if name == SEPARATIONS else name for name in tables]
    rows: _Rows = [[*family.cell, *titles, *(["closed_runways"] if closed else []), "decision"]]
    for cell in next(iter(tables.values())):
        values = {k: table[cell[-2:] if k == SEPARATIONS else cell] for k, table in tables.items()}
        runways = closed.get(cell[-1], "")
        decision = family.wording.format(**values)
        if runways:
            decision += f"; but never runway {runways}"
        rows.append([*cell, *values.values(), *([runways] if closed else []), decision])
    return rows


def _by_table(policy: Policy, scenario: Scenario) -> _Rows:
    """Return the rule, then a row for each coefficient, as its tables may differ in shape."""
    rows: _Rows = [["table", "index_1", "index_2", "index_3", "value"]]
    rule = _PLANNING if is_planner(policy) else ast.unparse(policy.rule.parsed.function)
    rows.append(["(rule)", "", "", "", rule])
    for name, runways in _closed_runways(scenario).items():
        rows.append(["(closed runways)", name, "", "", runways])
    if is_planner(policy):
        rows.append(["(sight)", "", "", "", scenario.sight])
    if policy.rule.parsed.reorders:
        rows += [["(departure)", name, "", "", "yes"] for name in scenario.departures]
        limits = zip(scenario.kinds or [""], scenario.max_shifts, strict=True)
        rows += [["(max shift)", kind, "", "", places] for kind, places in limits]
        rows += _separation_rows(scenario)
    for name, cells in all_cells(policy, scenario).items():
        rows += [[name, *(*cell, "", "", "")[:3], value] for cell, value in cells.items()]
    return rows


def _separation_rows(scenario: Scenario) -> _Rows:
    """Return the seconds behind each leader: on its own runway, and on a dependent one."""
    tables = {"(separation)": scenario.b}
    for r, q in combinations(range(scenario.runways), 2):
        across = scenario.separations[r, q]
        if across.min() >= 0:
            tables[f"(separation across runways {r + 1} and {q + 1})"] = across
    pairs = list(product(scenario.classes, repeat=2))
    cells = {name: zip(pairs, b.ravel().tolist(), strict=True) for name, b in tables.items()}
    return [[name, *pair, "", seconds] for name, own in cells.items() for pair, seconds in own]


def _closed_runways(scenario: Scenario) -> dict[str, str]:
    """Return the closed runways' numbers, as in "1 or 3", for each class that has any."""
    return {
        name: " or ".join(str(r) for r, may in enumerate(is_open, start=1) if not may)
        for name, is_open in zip(scenario.classes, scenario.is_open.T, strict=True)
        if not is_open.all()
    }


def minimal_json(policy: Policy, scenario: Scenario) -> str:
    """Return the smallest policy file. It includes the scenario if decisions depend on that."""
    document = policy.document()
    if policy.needs_scenario or not scenario.is_open.all():
        document["scenario"] = {k: v for k, v in scenario.document().items() if k != "log"}
    return json_text(document)


EXPORTS = {"python": python_source, "csv": decision_table, "json": minimal_json}
