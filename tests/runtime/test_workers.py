import re
import tomllib
from functools import partial

import pytest

from tests.helpers import ROOT

PRIVATE = {  # what a library does not promise, and the one file that may use it
    "numba": (
        r"numba\.core\.(caching|registry)|magic_tuple|\._cache\b",
        "runtime/numba_functions.py",
    ),
    "loky": (r"loky\.backend", "runtime/children.py"),
    "deap": (r"with_globals\(tools", "search/optimizers/genetic.py"),
    "optuna": (r"sigma0|sample_relative", "search/optimizers/optuna.py"),
}


def test_results_keep_the_order_of_their_tasks(workers):
    assert workers.run([partial(pow, n, 2) for n in range(9)]) == [n * n for n in range(9)]


@pytest.mark.parametrize("library", PRIVATE)
def test_private_use_stays_in_one_file_and_its_version_is_bounded(library):
    (pattern, home), package = PRIVATE[library], ROOT / "policysearch"
    users = [path for path in package.rglob("*.py") if re.search(pattern, path.read_text("utf-8"))]
    assert users == [package / home]
    required = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"][
        "dependencies"
    ]
    assert "<" in next(each for each in required if each.startswith(library))


def test_a_librarys_globals_are_replaced_in_one_file():
    files = (ROOT / "policysearch").rglob("*.py")
    users = [path.name for path in files if "__globals__" in path.read_text("utf-8")]
    assert users == ["library_globals.py"]
