import doctest
import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import policysearch
from policysearch import InputError, export, fit, load_scenario, replay, report, tune
from policysearch.api.logs import LogOptions
from policysearch.cli import app
from policysearch.logs.settings import LogSettings
from tests.helpers import ROOT, write

pytestmark = pytest.mark.usefixtures("first_verdict")
every_name = pytest.mark.parametrize("name", policysearch.__all__)


@every_name
def test_it_is_in_the_manual_and_documents_every_argument(name):
    assert f"`{name}" in (ROOT / "docs/reference.md").read_text("utf-8")
    public = getattr(policysearch, name)
    documented = re.findall(r"^    \**(\w+): ", inspect.getdoc(public).split("Example:")[0], re.M)
    own = [] if public is InputError else list(inspect.signature(public).parameters)
    assert documented == own + list(LogOptions.__annotations__) * (public is fit)


@every_name
def test_its_example_runs(name, no_report):
    public = getattr(policysearch, name)
    names = vars(inspect.getmodule(public)).copy()
    example = doctest.DocTestParser().get_doctest(public.__doc__, names, name, None, None)
    failed, tried = doctest.DocTestRunner().run(example)
    assert (failed, tried > 0) == (0, True)


def test_python_has_every_command_and_option():
    renamed = {"rate": "rates", "optimizer": "optimizers", "export_format": "format"}
    renamed |= {"max_wait": "max_wait_s", "time_limit": "time_limit_s", "replay": "log"}
    renamed |= {"freeze": "freeze_s", "estimate_error": "estimate_error_s"}
    for name, command in typer.main.get_command(app).commands.items():
        functions = [getattr(policysearch, name), *[replay] * (name == "compare")]
        arguments = {key for each in functions for key in inspect.signature(each).parameters}
        arguments |= LogOptions.__annotations__.keys() if "log_options" in arguments else set()
        for option in {each.name for each in command.params} - {"as_json", "details"}:
            assert {option, renamed.get(option)} & arguments, f"{name} {option}"


def test_commands_functions_and_scenario_files_have_the_same_options_for_a_log():
    options = [each.name for each in typer.main.get_command(app).commands["fit"].params]
    assert options[options.index("time_column") :] == list(LogOptions.__annotations__)
    assert list(LogOptions.__annotations__) == list(LogSettings.model_fields)


def test_from_a_log_to_a_rule_without_the_command_line(cli):
    kinds = ["B77W", "A320", "A320", "C172"]
    rows = [f"2024-05-06 07:00,2024-05-06 07:{n:02},{kinds[n % 4]},{27 + n % 3}" for n in range(60)]
    log = write("log.csv", "\n".join(["planned,landed,type,runway", *rows]))
    fitted = fit(log, "icao", time_column=2, where={"runway": [27, 28]}, out="port.toml")
    assert (fitted["used"], fitted["time_column"]) == (40, "landed")
    assert load_scenario(fitted["scenario"]) == load_scenario("port.toml")

    study = tune(scenario=fitted["scenario"], optimizers="ga", budget=400, optimum=False)
    best = study["best_file"]
    printed = cli("compare", best, "--scenario", "port.toml", "--replay", log, "--json")
    assert replay(log, fitted["scenario"], best, csv="waits.csv") == printed
    assert best in Path("waits.csv").read_text("utf-8")
    cli("export", best, "--format", "csv", "--out", "table.csv")
    assert export(policysearch.load_policy(best), "CSV").encode() == Path("table.csv").read_bytes()
    assert report(study["folder"]) == Path(study["folder"], "report.html")


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: export("p.json", "pyton"), "did you mean 'python'"),
        (lambda: export("p.json", "csv", "p.json"), "also an input"),
        (lambda: policysearch.schema("study"), "choose from policy, scenario"),
        (lambda: fit("log.csv", "icao", time_colum=1), "did you mean 'time_column'"),
        (lambda: report("nowhere"), "has no study.json"),
        (lambda: replay("log.csv", plot="waits.gif"), ".png or .svg"),
    ],
)
def test_refusals_name_their_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
    assert not list(Path().iterdir())


def test_mypy_knows_the_keys():
    program = """\
import policysearch as ps
wait: float | None = ps.tune()["results"][0]["mean_wait_s"]
x: float = ps.minimize(lambda p, seed: 0.0, {"x": (0, 1)})["parameters"]["x"]
ps.to_dataframe(ps.compare(ps.fit("log.csv", "icao")["scenario"]))
ps.compare()["results"][0]["mean_wait"]
name: str = ps.capacity(max_wait_s=240)["results"][0]["capacity_per_hour"]
ps.compar()
"""
    # The keys are the package's own, and reading NumPy's and the others' types takes seconds.
    options = ["--no-site-packages", "--follow-imports=silent", "--cache-dir", os.devnull]
    command = [sys.executable, "-m", "mypy", *options, write("user.py", program).resolve()]
    output = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert re.findall(r"user\.py:(\d+): error", output) == ["5", "6", "7"], output
