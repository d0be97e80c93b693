"""The layout that docs/architecture.md draws."""

import ast
import importlib.util
import json
import subprocess
import sys
from collections import Counter

import pytest

from tests.helpers import ROOT, write

PACKAGE = ROOT / "policysearch"
LAYERS = [  # each may import those below it, and not those beside it
    "cli",
    "api",
    "runways blackbox",
    "studies logs",
    "search",
    "files runtime",
    "errors units process_settings",
]
RUNWAY_LAYERS = ["report", "tuning", "evaluation", "simulation theory", "model", "presets"]
BARRED = {("blackbox", "logs"), ("logs", "search")}
DEPTH, RUNWAY_DEPTH = (
    {name: n for n, layer in enumerate(layers) for name in layer.split()}
    for layers in (LAYERS, RUNWAY_LAYERS)
)


def imported(source, package):
    """Yield the dotted name of everything that the source imports, in whatever form."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def is_allowed(package, name):
    _, own, own_part, *_ = [*package.split("."), None]
    top, other, part, module, *_ = [*name.split("."), None, None, None]
    if top != "policysearch" or (own, name) == ("cli", "policysearch"):  # the public functions
        return True
    if own != other:
        return DEPTH.get(other, -1) > DEPTH[own] and (own, other) not in BARRED
    if own != "runways" or part == own_part:
        return True
    if own_part == "report" and part != "model":  # it only draws what it is given
        return module == "results"
    return RUNWAY_DEPTH.get(part, -1) > RUNWAY_DEPTH[own_part]


def breaches(source, package):
    return [name for name in imported(source, package) if not is_allowed(package, name)]


def test_imports_run_one_way():
    for path in PACKAGE.glob("*/**/*.py"):
        package = ".".join(path.relative_to(ROOT).parent.parts)
        assert breaches(path.read_text("utf-8"), package) == [], path


@pytest.mark.parametrize(
    ("package", "line"),
    [
        ("search", "import policysearch"),
        ("search", "import policysearch.cli"),
        ("search", "import numpy, policysearch.runways.model.policy as policy"),
        ("search", "from policysearch import studies"),
        ("search", "from policysearch import tune"),
        ("search", "from ..api import inputs"),
        ("search", "from .. import blackbox"),
        ("search", "def late():\n    from policysearch.api import inputs"),
        ("studies.report", "from policysearch.blackbox.results import Costs"),
        ("studies", "from policysearch.runways.model.scenario import Scenario"),
        ("blackbox", "from policysearch.runways.model.scenario import Scenario"),
        ("blackbox", "from policysearch.logs.reading import read_log"),
        ("runways.tuning", "from policysearch.blackbox.call import Call"),
        ("logs", "from policysearch.runways.model.policy import Policy"),
        ("runways.model", "from policysearch.runways.theory.runway import RunwayQueue"),
        ("runways.theory", "from policysearch.runways.simulation.runs import Runs"),
        ("runways.report", "from policysearch.runways.evaluation.comparison import Comparer"),
    ],
)
def test_each_kind_of_breach_is_seen(package, line):
    assert breaches(line, f"policysearch.{package}")


def test_the_tests_mirror_the_packages():
    packages = {path.parent.relative_to(PACKAGE) for path in PACKAGE.glob("*/**/__init__.py")}
    tested = {path.parent.relative_to(ROOT / "tests") for path in ROOT.glob("tests/*/**/test_*.py")}
    drawn = {*DEPTH.keys() - set(LAYERS[-1].split()), *(f"runways/{name}" for name in RUNWAY_DEPTH)}
    assert drawn == {each.as_posix() for each in packages if each.parent.name in ("", "runways")}
    assert drawn - {"runways", "runways/presets"} <= {each.as_posix() for each in tested}
    assert tested <= packages


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name.lstrip("_")
        for path in PACKAGE.rglob("*.py")
        for node in ast.parse(path.read_text("utf-8")).body
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_minimize_loads_neither_numba_nor_runways_nor_logs():
    script = """
import json, sys, policysearch
for _ in ("searches", "shows the saved result"):
    result = policysearch.minimize(lambda p, seed: p["x"] ** 2, {"x": (-1, 2)}, budget=25, jobs=1)
repr(result), policysearch.history(result["folder"], "history.log")
print(json.dumps(list(sys.modules)))
"""
    loaded = json.loads(subprocess.check_output([sys.executable, write("script.py", script)]))
    barred = ("numba", "llvmlite", "policysearch.runways", "policysearch.logs")
    assert "policysearch.blackbox.report.page" in loaded
    assert [name for name in loaded if name.startswith(barred)] == []


def test_a_study_of_runways_does_not_wait_for_the_import_of_the_log_reader():
    script = """
import sys, policysearch.api.tuning, policysearch.runways.tuning.study
print("policysearch.logs.reading" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"
