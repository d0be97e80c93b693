"""The pages of a replay, a trial and a what-if, as a manager opens them."""

import re
from pathlib import Path

import pytest

from benchmarks.flown_logs import BUSY, Flying
from policysearch import fit, load_scenario, replay, tune
from policysearch.files.display.tables import rough_estimate
from policysearch.runways.report.terms import Glossary
from tests.helpers import AWKWARD_NAMES, by_policy, shorten_runs, write
from tests.pages import opened
from tests.pages import tab as tab

KINDS = {  # the replay's arguments, and its page's images
    "replay": ({}, 2),
    "trial": ({"estimate_error_s": 30, "freeze_s": [300, 600], "jobs": 1}, 3),
    "what-if": ({"what_if": [{"hours": "07:00-10:00", "add_per_hour": 3}]}, 4),
}


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    """Each kind's result and page, for a rule that was tuned on the log's first days."""
    folder, found = tmp_path_factory.mktemp("pages"), {}
    log = write(folder / "may.csv", Flying(scatter_s=30).flights(9).text())
    with pytest.MonkeyPatch.context() as patch:
        shorten_runs(patch)
        patch.setattr("policysearch.api.running.report", lambda *_, **__: None)
        options = {"entry_column": "entered", "until": "2024-05-08", "max_shift": 2}
        port = fit(log, "icao", airport_name="<b>Exampleton", **options)["scenario"]
        rule = tune(scenario=port, budget=400, optimum=False, out=folder / "run")["best_file"]
        for kind, (arguments, _) in KINDS.items():
            page = folder / f"{kind}.html"
            keys = {"since": "2024-05-09", "optimum": False, "report": page}
            found[kind] = replay(log, policies=rule, **keys, **arguments), page
    return found


@pytest.mark.parametrize("width", [1366, 360])
@pytest.mark.parametrize("kind", KINDS)
def test_it_opens_with_the_airport_the_dates_the_amounts_and_the_check(tab, pages, kind, width):
    result, path = pages[kind]
    page = opened(tab, path, width, KINDS[kind][1])
    assert page.inner_text("h1").startswith("<b>Exampleton, 9 to 14 May 2024: ")
    assert page.locator("b").count() == 0
    headline, check = page.locator(".answer").all_inner_texts()
    assert "minutes of waiting each day" in headline and "EUR" in headline
    assert "passes its check" in check
    assert page.locator(".figures").bounding_box()["y"] < 500
    if kind == "what-if":
        minutes = by_policy(result["what_ifs"][0])["first-come"]["change_minutes"]
    else:
        saving = (result["shadow"][1] if kind == "trial" else result["results"][0])["saving"]
        minutes, figure = saving["minutes"], page.locator(".figures strong").first.inner_text()
        assert figure == rough_estimate(minutes, saving["minutes_ci95"])
        assert "the tuned rule would save" in headline
    stated = re.search(r"about ([\d,]+) minutes", headline)[1]
    assert float(stated.replace(",", "")) == pytest.approx(minutes, rel=0.05)
    prose = page.locator("header, li, th, h2, h3").all_inner_texts()
    assert "best.json" not in " ".join(prose)


@pytest.mark.parametrize("kind", KINDS)
def test_nothing_scrolls_sideways_on_a_phone(tab, pages, kind):
    page = opened(tab, pages[kind][1], 360, KINDS[kind][1])
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    too_wide = """[...document.querySelectorAll('html, .scroll, pre')]
        .filter(each => each.scrollWidth > each.clientWidth).map(each => each.innerText)"""
    assert page.evaluate(too_wide) == []


@pytest.mark.parametrize("kind", KINDS)
def test_each_term_is_explained_once_right_after_the_block_that_first_uses_it(tab, pages, kind):
    page = opened(tab, pages[kind][1], 1366, KINDS[kind][1])
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    names = page.locator("dfn").all_inner_texts()
    assert len(names) == len(set(names)) and {"scatter", "±", "pace"} <= set(names)
    text, titles = page.inner_text("body"), page.locator("h2").all_inner_texts()
    for name in ("scatter", "pace", "Poisson", "hindsight"):
        if first := re.search(rf"(?i)\b{name}\b", text):
            between = text[first.start() : text.index(f"\n{name}: ")]
            assert [title for title in titles if f"\n{title}\n" in between] == [], between


def test_a_term_is_found_as_a_word_and_not_within_another():
    glossary = Glossary()
    assert [name for name, _ in glossary.new_terms(["jll+ has spaces, and a pace"])] == [
        "jll+",
        "pace",
    ]
    assert glossary.new_terms(["the pace again"]) == []


@pytest.mark.parametrize(("days", "width"), [(6, 1366), (1, 390)])
def test_without_a_policy_or_a_name_it_has_the_best_baseline_and_the_logs_name(tab, days, width):
    costs = {"money_per_min": 90, "currency": "<i>$"}
    port = load_scenario(BUSY.document() | {"classes": AWKWARD_NAMES[:4], "costs": costs})
    flights = Flying(port).flights(days)
    quoted = ['"{}"'.format(name.replace('"', '""')) for name in flights.wake]
    log = write("port.csv", flights._replace(wake=quoted).text())
    result = replay(log, port, entry_column="entered", optimum=False, report="page.html")
    page = opened(tab, Path("page.html"), width, images=2)
    assert page.inner_text("h1").startswith("port, 6 ")
    headline = page.locator(".answer").first.inner_text()
    assert "the rule look-ahead would save" in headline and headline.endswith("<i>$.")
    assert set(page.locator(".advice li").all_inner_texts()) > set(result["flown"]["limits"])
    assert page.locator("b, i").count() == 0
