"""Every library that is imported is declared, and every private name is listed in the manual."""

import ast
import re
import sys
import tomllib
from functools import cache
from importlib.metadata import packages_distributions

import pytest

from tests.helpers import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
PACKAGE = ROOT / "policysearch"
OURS = {"policysearch", "artifacts", "tests", "benchmarks", "studies"}
# Where a library that may not be installed has another name than its module.
DISTRIBUTIONS = {"cocoex": ["coco-experiment"], "simopt": ["simoptlib"]}
OF_AN_EXTRA = [PACKAGE / "runways/simulation/environments.py"]  # imported only on demand
PRIVATE = re.compile(r"\.(core|externals|_[a-z]\w*)\b")


def normal(name):
    return re.sub(r"[-_.]+", "-", name).lower()


def declared(*extras):
    """Return each requirement's text by its name, for the package with these extras."""
    groups = [PROJECT["dependencies"], *(PROJECT["optional-dependencies"][x] for x in extras)]
    return {normal(re.match(r"[\w.-]+", line)[0]): line for group in groups for line in group}


@cache
def parsed(path):
    return ast.parse(path.read_text("utf-8"))


def imports(folder, nodes=ast.walk):
    """Yield each file with each dotted name that it imports from a library."""
    for path in sorted((ROOT / folder).rglob("*.py")):
        for node in nodes(parsed(path)):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for name in (prefix + alias.name for alias in node.names):
                    if name.partition(".")[0] not in {*OURS, *sys.stdlib_module_names}:
                        yield path, name


@pytest.fixture(scope="module")
def library():
    """A function from a dotted name to the name under which its library is installed."""
    known = DISTRIBUTIONS | packages_distributions()
    return lambda name: normal(known.get(top := name.partition(".")[0], [top])[0])


@pytest.mark.parametrize(
    ("folder", "nodes", "extras"),
    [
        ("policysearch", ast.iter_child_nodes, []),
        ("policysearch", ast.walk, PROJECT["optional-dependencies"].keys() - {"bench"}),
        ("tests", ast.walk, ["dev"]),
        ("studies", ast.walk, ["dev"]),
        ("benchmarks", ast.walk, ["bench"]),
    ],
    ids=["at the top of a module", "on demand", "tests", "studies", "benchmarks"],
)
def test_every_imported_library_is_declared(library, folder, nodes, extras):
    found = imports(folder, nodes)
    used = {library(name) for path, name in found if extras or path not in OF_AN_EXTRA}
    assert used and used - declared(*extras).keys() == set()


def test_every_private_import_has_an_upper_bound_and_a_row_in_the_manual(library):
    manual = (ROOT / "docs/architecture.md").read_text("utf-8")
    rows = manual.partition("## What libraries do not promise")[2].partition("\n## ")[0].lower()
    private = [(path, name) for path, name in imports("policysearch") if PRIVATE.search(name)]
    assert private
    for path, name in private:
        assert "<" in declared()[library(name)], name
        file = f"`{path.relative_to(PACKAGE).as_posix()}`"
        assert re.search(rf"^\| {library(name)} .*{re.escape(file)}", rows, re.M), (file, name)
