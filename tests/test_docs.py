"""The manual's examples run, page by page, on a small budget.

A block is saved as a file if its first line is a comment with a file's name, or if an HTML
comment before it gives one. In shell blocks, the lines that call policysearch are run. Then
the page's figures are read from its text, and compared with what stated_figures.py finds.
"""

import numbers
import re
import shlex
import shutil
from decimal import Decimal

import pytest

from policysearch.studies.study_file import Study
from tests.helpers import ROOT, write
from tests.stated_figures import FIGURES

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"(?:<!-- (\S+) -->\n)?```(\w+)\n((?:# (\S+\.\w+)\n)?.*?)```", re.DOTALL)
NEEDS_A_CLUSTER = "--scheduler"  # tests/runtime/test_cluster.py starts one
SPELT = {"one": 1, "two": 2, "three": 3, "four": 4, "twelve": 12}


@pytest.fixture
def small_budgets(monkeypatch):
    def load(kind, path, keys, flags):
        budget = 800 if flags.get("budget") else 120 if "outside" in str(path) else 400
        return whole(kind, path, keys, flags | {"budget": budget})

    whole = Study.load.__func__
    monkeypatch.setattr(Study, "load", classmethod(load))
    monkeypatch.setattr("policysearch.runways.simulation.long_run.LONG_ENOUGH", 0)
    monkeypatch.setattr(
        "policysearch.runways.evaluation.comparison.is_quick", lambda scenario: False
    )
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # other processes would not see these patches


def examples(page):
    """Yield the page's files, Python blocks and commands in order, as (kind, content)."""
    for marked, language, code, named in BLOCK.findall(page.read_text("utf-8")):
        if marked or named:
            yield "file", (marked or named, code)
        elif language == "python":
            yield "python", code
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("policysearch ") and NEEDS_A_CLUSTER not in line:
                    yield "command", shlex.split(line, comments=True)[1:]


def stated(page, words):
    """Return the figures that stand in the page where `words` has {}."""
    pattern = re.escape(words).replace(r"\{\}", rf"(\d+(?:[,.]\d+)*|{'|'.join(SPELT)})")
    found = re.search(pattern, " ".join(page.read_text("utf-8").split()))
    assert found, f"{page.name} no longer says {words!r}"
    return [Decimal(SPELT.get(figure) or figure.replace(",", "")) for figure in found.groups()]


def agrees(figure, value):
    """Whether an exact value rounds to the figure, or a simulated one is near enough to it."""
    if isinstance(value, numbers.Real):
        return round(Decimal(float(value)), -figure.as_tuple().exponent) == figure
    return float(figure) == value


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(examples(page)) or page.stem in FIGURES],
    ids=lambda page: page.stem,
)
def test_examples_run_and_give_the_stated_figures(cli, small_budgets, no_report, page):
    for folder in ("studies", "artifacts"):
        shutil.copytree(ROOT / folder, folder)
    names = {}
    for kind, content in examples(page):
        if kind == "file":
            write(*content)
        elif kind == "python":
            exec(compile(content, write(f"block{len(names)}.py", content).resolve(), "exec"), names)
        else:
            cli(*content)
    for words, find in FIGURES.get(page.stem, {}).items():
        for figure, value in zip(stated(page, words), find(names), strict=True):
            assert agrees(figure, value), f"{words}: {figure} is stated, and {value} is found"


def test_every_page_with_figures_exists():
    assert FIGURES.keys() <= {page.stem for page in PAGES}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_files_that_the_architecture_names_exist():
    text = (ROOT / "docs/architecture.md").read_text("utf-8")
    files = [
        path.as_posix() for top in ("policysearch", "tests") for path in ROOT.glob(f"{top}/**/*.*")
    ]
    named = re.findall(r"`([\w/]+\.(?:py|html))`", text)
    assert named and [x for x in named if not any(file.endswith(f"/{x}") for file in files)] == []
