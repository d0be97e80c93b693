"""The manual's examples run, page by page, on a small budget.

A block is saved as a file if its first line is a comment with a file's name, or if an HTML
comment before it gives one. In shell blocks, the lines that call policysearch are run.
"""

import re
import shlex
import shutil

import pytest

from policysearch.api import studies
from tests.helpers import ROOT, write

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"(?:<!-- (\S+) -->\n)?```(\w+)\n((?:# (\S+\.\w+)\n)?.*?)```", re.DOTALL)
NEEDS_A_CLUSTER = "--scheduler"  # tests/runtime/test_cluster.py starts one


@pytest.fixture
def small_budgets(monkeypatch):
    def load_study(path, overrides, function=None):
        budget = 800 if overrides.get("budget") else 120 if "outside" in str(path) else 400
        return whole(path, overrides | {"budget": budget}, function)

    whole = studies.load_study
    monkeypatch.setattr(studies, "load_study", load_study)
    monkeypatch.setattr("policysearch.simulation.long_run.LONG_ENOUGH", 0)
    monkeypatch.setattr("policysearch.evaluation.comparison.is_quick", lambda scenario: False)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # other processes would not see these patches


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))],
    ids=lambda page: page.stem,
)
def test_examples_run(cli, small_budgets, no_report, page):
    for folder in ("studies", "artifacts"):
        shutil.copytree(ROOT / folder, folder)
    names = {}
    for marked, language, code, named in BLOCK.findall(page.read_text("utf-8")):
        if marked or named:
            write(marked or named, code)
        elif language == "python":
            exec(compile(code, write(f"block{len(names)}.py", code).resolve(), "exec"), names)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("policysearch ") and NEEDS_A_CLUSTER not in line:
                    cli(*shlex.split(line, comments=True)[1:])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
