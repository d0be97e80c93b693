import base64
from pathlib import Path

from policysearch import minimize
from tests.helpers import AWKWARD_NAMES
from tests.pages import opened, svg_texts
from tests.pages import tab as tab


def test_a_simulators_page_plots_each_parameter_and_counts_each_cause(tab):
    def fragile(parameters, seed):
        if parameters["<i>x"] < 0.01:
            raise ValueError(f"<b>overflow</b> at {seed}")
        return parameters["<i>x"] + (parameters["kind"] != "=1+1")

    bounds = {"<i>x": {"low": 1e-3, "high": 1, "log": True}, "kind": {"choices": AWKWARD_NAMES}}
    study = minimize(
        fragile, bounds | {"fixed": (1, 1)}, optimizers="ga", budget=200, out=Path.cwd() / "run"
    )
    failed = Path(study["folder"], "calls.csv").read_text("utf-8").count("overflow")
    page = opened(tab, study, 390, images=3)
    cause, calls = (
        page.locator("table", has_text="calls failed")
        .locator("tr")
        .nth(1)
        .locator("th, td")
        .all_inner_texts()[:2]
    )
    assert cause.startswith("ValueError: <b>overflow</b>") and int(calls) == failed > 1
    plot = page.get_by_alt_text("Cost against kind").get_attribute("src")
    assert svg_texts(base64.b64decode(plot.partition(",")[2])) > set(AWKWARD_NAMES)
