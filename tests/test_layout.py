import ast
import importlib.util

import pytest

from tests.helpers import ROOT

PACKAGE = ROOT / "policysearch"
LAYERS = [
    "cli",
    "api",
    "reporting",
    "studies",
    "problems",
    "evaluation",
    "search theory simulation airports",
    "model",
    "files runtime",
    "errors",
]
DEPTH = {name: n for n, layer in enumerate(LAYERS) for name in layer.split()}


def imported(source, package):
    """The dotted name of everything that the source imports, in whatever form."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def is_allowed(own, name):
    top, other, *_ = [*name.split("."), None]
    if top != "policysearch" or other == own:
        return True
    if (own, other) == ("search", "model"):  # the search knows no runways
        return False
    if own == "reporting" and DEPTH.get(other, -1) < DEPTH["model"]:  # it draws what it is given
        return name.startswith(f"policysearch.{other}.results.") and DEPTH[other] > DEPTH[own]
    return DEPTH.get(other, -1) > DEPTH[own]


def breaches(source, package):
    own = package.split(".")[1]
    return [name for name in imported(source, package) if not is_allowed(own, name)]


def test_imports_run_one_way():
    for path in PACKAGE.glob("*/**/*.py"):
        package = ".".join(path.relative_to(ROOT).parent.parts)
        assert breaches(path.read_text("utf-8"), package) == [], path


@pytest.mark.parametrize(
    "line",
    [
        "import policysearch",
        "import policysearch.cli",
        "import numpy, policysearch.model.policy as policy",
        "from policysearch import studies",
        "from policysearch import tune",
        "from policysearch.theory.runway import RunwayQueue",
        "from ..api import inputs",
        "from .. import problems",
        "def late():\n    from policysearch.api import inputs",
    ],
)
def test_every_form_of_import_is_seen(line):
    assert breaches(line, "policysearch.search")


def test_reporting_may_import_results_but_not_what_computes_them():
    assert not breaches(
        "from policysearch.evaluation.results import Wait", "policysearch.reporting"
    )
    assert breaches(
        "from policysearch.evaluation.comparison import Comparer", "policysearch.reporting"
    )


def test_the_tests_mirror_the_packages():
    packages = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    assert packages == DEPTH.keys() - {"errors"}
    assert packages == {path.parent.name for path in ROOT.glob("tests/*/test_*.py")}
