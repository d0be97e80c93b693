import base64
import csv
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from policysearch import InputError, compare, load_scenario, replay, tune
from policysearch.files.display.tables import estimate, limited_estimate
from policysearch.runways.evaluation.baselines import usable_names
from policysearch.runways.report.baselines import MEANINGS
from tests.helpers import AWKWARD_NAMES, by_policy, random_scenario, shorten_runs, write
from tests.pages import opened, svg_texts
from tests.pages import tab as tab


def quick_study(**keys):
    """The pages are checked against their own study's figures, so these need not be precise."""
    with pytest.MonkeyPatch.context() as patch:
        shorten_runs(patch)
        return tune(**keys)


@pytest.fixture(scope="module")
def awkward_study(tmp_path_factory):
    scenario = replace(
        random_scenario(1, 6, 0.6), classes=AWKWARD_NAMES, name="<script>alert(1)</script>"
    )
    return quick_study(
        scenario=scenario, optimizers="annealing", budget=200, out=tmp_path_factory.mktemp("six")
    )


@pytest.fixture(scope="module")
def day_study(tmp_path_factory):
    hub = load_scenario("hub").document()
    hub["day"]["fitted_peak_per_hour"] = 64
    return quick_study(
        scenario=hub, optimizers="ga", budget=200, out=tmp_path_factory.mktemp("day")
    )


@pytest.mark.parametrize("width", [1366, 360])
def test_the_page_leads_with_the_answer(tab, small_study, width):
    page, row = opened(tab, small_study, width), by_policy(small_study)["best.json"]
    answer = page.locator("p").first.inner_text()
    assert estimate(row["mean_wait_s"], row["ci95_s"]) in answer
    assert answer.endswith("less than the best baseline (jll-lookahead).")
    assert page.locator("h2").all_inner_texts() == [
        *("How far to trust it", "What to do next, in the folder run", "What the rule does"),
        *("Against all the baselines", "Who waits, and where", "The search"),
    ]
    bars = [bar.bounding_box() for bar in page.locator(".bar").all()]
    waits = [by_policy(small_study)[name]["mean_wait_s"] for name in ("best.json", "jll+")]
    assert bars[1]["width"] / bars[3]["width"] == pytest.approx(waits[0] / waits[1], abs=0.01)
    if width > 1000:  # the first screen has all that a decision needs
        assert max(x.bounding_box()["y"] for x in page.locator(".bar, .advice pre").all()) < 700
    assert "not for operations" in page.locator(".advice").inner_text()
    explained = page.locator(".prose th").all_inner_texts()
    assert set(explained) == {row["policy"] for row in small_study["results"] if row["baseline"]}
    assert "best-ga.json" not in page.inner_text("body").partition("\nThe search\n")[0]
    assert page.locator("figure").count() == 27 == page.get_by_text("load of II, s").count()
    assert page.locator("path.optimal[d^=M]").count() > 20


def test_every_baseline_is_explained():
    names = {name for each in ("paper", "mixed-mode") for name in usable_names(load_scenario(each))}
    assert MEANINGS.keys() == {*names, "as-flown"}


def test_the_pages_commands_run_in_its_folder(tab, small_study, cli):
    commands = opened(tab, small_study, 1366).locator(".advice pre").all_inner_texts()
    shutil.copy(small_study["best_file"], "best.json")
    assert [command.split()[1] for command in commands] == ["capacity", "export"]
    assert cli(*commands[1].split()[1:]) == "Wrote rule.py.\n"


def test_in_print_the_rules_tables_are_unfolded(tab, small_study):
    page = opened(tab, small_study, 720)
    assert not page.locator(".habits").first.evaluate("table => table.checkVisibility()")
    page.emulate_media(media="print")
    assert page.locator(".habits").first.evaluate("table => table.checkVisibility()")
    assert page.evaluate("document.documentElement.scrollWidth") <= 720


@pytest.mark.parametrize("width", [1366, 360])
def test_six_awkward_names_stay_text(tab, awkward_study, width):
    page = opened(tab, awkward_study, width)
    assert page.locator("b, script").count() == 0
    assert page.locator(".behind th[scope=row]").all_inner_texts() == list(AWKWARD_NAMES)
    page.get_by_text("Every decision, as maps").click()
    assert page.locator(".maps details > summary").all_inner_texts() == [
        f"Arriving: {name}" for name in AWKWARD_NAMES
    ]
    assert page.locator(".maps details[open] svg").first.bounding_box()["width"] > 90
    plot = page.get_by_alt_text("Landings on each runway").get_attribute("src")
    assert svg_texts(base64.b64decode(plot.partition(",")[2])) > set(AWKWARD_NAMES)


@pytest.mark.parametrize("width", [1366, 360])
def test_a_days_page_leads_with_the_day(tab, day_study, width):
    page, row = opened(tab, day_study, width, images=4), by_policy(day_study)["best.json"]
    hours = row["saved_aircraft_hours"], row["saved_ci95_aircraft_hours"]
    assert f" {limited_estimate(*hours, decimals=1)} aircraft-hours" in page.inner_text("header")
    assert "scaled here to 1.5 times" in page.locator(".caution").first.inner_text()
    assert "optimum" not in page.locator("body").inner_text()
    plot = base64.b64decode(page.locator("img").first.get_attribute("src").partition(",")[2])
    assert svg_texts(plot) > {"demand", "capacity at best", "best.json", "jll+"}
    assert "coin" not in svg_texts(plot)
    hours = page.locator("table", has_text="By hour").inner_text()
    assert " 07:00 86.0 86.2 " in " ".join(hours.split())


def test_wait_against_traffic_warns_of_its_own_rates(day_study):
    """The study is at 1.5 times the fit, and the plot goes on to 1.3 times that."""
    page = Path(day_study["folder"], "report.html").read_text("utf-8")
    section = page.partition("<h2>Wait against traffic")[2].partition("<h2>")[0]
    assert "fitted at a peak of 64 an hour, and is scaled here to 2 times that" in section


@pytest.fixture(scope="module")
def runways_study(tmp_path_factory):
    names, hub = AWKWARD_NAMES[:3], load_scenario("hub")
    runways = [names[0], names[1], {"name": names[2], "closed_to": "heavy"}]
    scenario, folder = replace(hub, runways=runways).at(140), tmp_path_factory.mktemp("runways")
    return quick_study(scenario=scenario, optimizers="ga", budget=200, out=folder)


@pytest.mark.parametrize("width", [1366, 360])
def test_a_scores_page_shows_which_class_goes_where_and_when(tab, runways_study, width):
    page = opened(tab, runways_study, width, images=4)
    assert page.locator("b, script, figure").count() == 0
    heavy = page.locator("details", has_text="Arriving: heavy")
    assert "it mostly lands behind heavy" in heavy.inner_text()
    heavy.locator("summary").click()
    assert heavy.locator("th").all_inner_texts()[12:15] == list(AWKWARD_NAMES[:3])
    assert heavy.locator("td:nth-last-child(2)").all_inner_texts() == ["–"] * 3
    plot = page.get_by_alt_text("Landings on each runway").get_attribute("src")
    assert svg_texts(base64.b64decode(plot.partition(",")[2])) > {
        f"lands on {name}" for name in AWKWARD_NAMES[:3]
    }


def test_report_writes_the_page_that_tune_left(cli, small_study):
    cli("report", small_study["folder"], "--out", "again.html")
    assert (
        Path("again.html").read_bytes() == Path(small_study["folder"], "report.html").read_bytes()
    )


@pytest.mark.usefixtures("short_runs")
def test_compare_writes_csv_and_plots(cli, awkward_study):
    name = "=$x$ <i>.json"
    write(name, Path(awkward_study["best_file"]).read_bytes())
    arguments = ("compare", name, "--no-optimum", "--rate", 20)
    result = cli(*arguments, "--rate", 30, "--csv", "c.csv", "--plot", "c.svg", "--json")
    rows = list(csv.DictReader(Path("c.csv").read_text("utf-8-sig").splitlines()))
    assert [float(row["mean_wait_s"]) for row in rows] == [
        row["mean_wait_s"] for row in result["results"]
    ]
    assert rows[0]["policy"] == f"'{name}"
    assert float(rows[0]["wait_s =1+1"]) == result["results"][0]["by_class"]["=1+1"]["mean_wait_s"]
    assert name in svg_texts(Path("c.svg").read_bytes())
    printed = cli(*arguments, "--plot", "c.png", "--details")
    assert all(each in printed for each in AWKWARD_NAMES)
    assert Path("c.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.usefixtures("short_runs")
def test_any_comparison_has_a_page_which_replaces_no_other_file(tab):
    compare("paper", rates=45, optimum=False, report="page.html")
    assert "jll-lookahead" in opened(tab, Path("page.html"), 390, images=1).inner_text("body")
    log = write("log.csv", "time,type\n" + "2024-05-06 07:00,H\n" * 3)
    for files in ({"report": log}, {"report": "same", "csv": "./same"}):
        with pytest.raises(InputError):
            replay(log, **files)
    assert log.read_text().startswith("time,type") and not Path("same").exists()
