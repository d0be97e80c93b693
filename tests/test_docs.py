"""The README's and the manual's examples run in order, in one folder, and print what is shown.

A block is saved as a file if its first line is a comment with a file's name, or if an HTML comment
before it gives one. In shell blocks, the lines that call policysearch are run. A `text` block has
lines of the output of the block before it, where "..." stands for what is left out. An example runs
on a small budget unless its output is shown. Figures in sentences are in stated_figures.py.
"""

import numbers
import re
import shlex
import shutil
from decimal import Decimal
from itertools import zip_longest

import pytest

from policysearch.blackbox.study import FunctionStudy
from policysearch.runways.simulation import long_run
from policysearch.studies.study_file import Study
from tests.helpers import ROOT, shorten_runs, write
from tests.stated_figures import FIGURES

README = ROOT / "README.md"
MANUAL = re.findall(r"^\| \[.*?\]\((docs/[\w-]+\.md)\)", README.read_text("utf-8"), re.MULTILINE)
PAGES = [README, *(ROOT / name for name in MANUAL)]
BLOCK = re.compile(r"(?:<!-- (\S+) -->\n)?```(\w+)\n((?:# (\S+\.\w+)\n)?.*?)```", re.DOTALL)
FIGURE = re.compile(r"(?<![\w.])([-+]?\d[\d,]*(?:\.\d+)?)(?: ± ([\d,]*\d(?:\.\d+)?))?(%?)")
NEEDS_A_CLUSTER = "--scheduler"  # tests/runtime/test_cluster.py starts one
LONGER_RUNS = {"tutorial": 2**17, "runways": 2**19}  # to tell the small gaps that they show
SPELT = {"one": 1, "two": 2, "three": 3, "four": 4, "twelve": 12}


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clone")
    for name in ("studies", "artifacts"):
        shutil.copytree(ROOT / name, folder / name)
    return folder


def cut_short(patch):
    def load(kind, path, keys, flags):
        budget = 30 if issubclass(kind, FunctionStudy) else 800 if flags.get("budget") else 400
        budget = 60 if flags.get("family") == "plan" else budget
        return whole(kind, path, keys, flags | {"budget": budget})

    whole = Study.load.__func__
    patch.setattr(Study, "load", classmethod(load))
    shorten_runs(patch)
    patch.setattr("policysearch.runways.evaluation.comparison.is_quick", lambda scenario: False)
    patch.setattr("policysearch.runways.evaluation.hindsight._WORK", 4e7)


def examples(page):
    """Yield the page's files, Python blocks and shell blocks, as (kind, content, shown output)."""
    blocks = BLOCK.findall(page.read_text("utf-8"))
    for (marked, language, code, named), after in zip_longest(blocks, blocks[1:]):
        shown = after[2].splitlines() if after and after[1] == "text" else []
        if marked or named:
            yield "file", (marked or named, code), []
        elif language == "python":
            yield "python", code, shown
        elif language == "sh":
            lines = code.replace("\\\n", " ").splitlines()
            ours = [x for x in lines if x.startswith("policysearch ") and NEEDS_A_CLUSTER not in x]
            yield "commands", [shlex.split(line, comments=True)[1:] for line in ours], shown


def has_run_whole(kind, content):
    """Whether a block repeats a study of the README's, which a small budget would make another."""
    whole = [x for kind, block, _ in examples(README) if kind == "commands" for x in block]
    return kind == "commands" and any(x in whole for x in content if x[0] == "tune")


def hastened(command):
    """These studies start close to their best, so a longer search would print the same."""
    words = " ".join(command)
    is_easy = command[0] == "tune" and "flown.toml" in words
    return [*command, "--budget", "2000"] if is_easy else command


def is_shown_as(printed, shown):
    """Whether a line has the words shown, and figures as near as another machine's would be."""
    words, wanted = (" ".join(FIGURE.sub("#", line).split()) for line in (printed, shown))
    if not (words.startswith(wanted[:-3]) if wanted.endswith("...") else words == wanted):
        return False
    for ours, theirs in zip(FIGURE.findall(printed), FIGURE.findall(shown), strict=False):
        a, a_margin, b, b_margin = (float(x.replace(",", "") or 0) for x in ours[:2] + theirs[:2])
        is_count = not ("." in theirs[0] or b_margin or theirs[2])
        room = 1 if theirs[2] else 0 if is_count else max(0.005 * abs(b), 0.05)
        if abs(a - b) > room + 1.5 * (a_margin + b_margin):
            return False
    return True


def check_output(printed, shown):
    lines = iter(printed.splitlines())
    for line in shown:
        assert line == "..." or any(is_shown_as(each, line) for each in lines), (line, printed)


@pytest.mark.parametrize(
    "shown", ["waits 270.0 ± 0.2 s at 72", "waits 266.3 ± 0.2 s at 73", "saves 266.3 ± 0.2 s ..."]
)
def test_a_wrong_figure_or_word_in_the_manual_would_be_noticed(shown):
    assert is_shown_as("waits 266.27 ± 0.24 s at 72", "waits  266.6 ± 0.2 s ...")
    assert not is_shown_as("waits 266.27 ± 0.24 s at 72", shown)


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
def test_examples_run_in_order_and_print_what_is_shown(
    cli, no_report, no_workers, capsys, clone, monkeypatch, page
):
    monkeypatch.chdir(clone)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # other processes would not see the patches
    for n, (kind, content, shown) in enumerate(examples(page)):
        with pytest.MonkeyPatch.context() as patch:
            if not (shown or has_run_whole(kind, content)):
                cut_short(patch)
            elif page.stem in LONGER_RUNS:
                patch.setattr(long_run, "SHORTEST", 2**15)
                patch.setattr(long_run, "LONG_ENOUGH", LONGER_RUNS[page.stem])
            if kind == "file":
                write(*content)
            elif kind == "python":
                capsys.readouterr()
                exec(compile(content, write(f"{page.stem}{n}.py", content).resolve(), "exec"), {})
                check_output(capsys.readouterr().out, shown)
            else:
                check_output("".join(cli(*hastened(command)) for command in content), shown)
    for words, find in FIGURES.get(page.stem, {}).items():
        for figure, value in zip(stated(page, words), find(), strict=True):
            assert agrees(figure, value), f"{words}: {figure} is stated, and {value} is found"


def test_the_readme_lists_every_page_and_every_page_with_figures_exists():
    assert set(PAGES[1:]) == set(ROOT.glob("docs/*.md"))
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
