import ast

import policysearch
from tests.helpers import ROOT

LAYERS = [
    "cli",
    "api",
    "reporting",
    "tuning",
    "search theory simulation airports",
    "model",
    "support",
]


def test_imports_run_one_way():
    depth = {name: n for n, layer in enumerate(LAYERS) for name in layer.split()}
    for path in (ROOT / "policysearch").glob("*/**/*.py"):
        own = path.relative_to(ROOT).parts[1]
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("policysearch."):
                other = node.module.split(".")[1]
                assert other == own or depth[other] > depth[own], f"{path} imports {other}"
                assert (own, other) != ("search", "model"), "the search knows no runways"


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs/reference.md").read_text("utf-8")
    for name in policysearch.__all__:
        assert getattr(policysearch, name).__doc__
        assert f"`{name}" in manual
