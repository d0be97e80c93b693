import json
import os
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import policysearch
from policysearch import InputError
from tests.helpers import COMMAND, ROOT, run_command, write


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "policysearch", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "compare" in done.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "scipy", "pydantic", "optuna", "matplotlib", "loky"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["analyze", "--scenario", "papr"], "did you mean 'paper'"),
        (["export", "none.json", "--format", "csv", "--out", "x.csv"], "none.json: no such file"),
        (["presets", "faa", "--out", "file/x.toml"], "file/x.toml"),
    ],
)
def test_bad_input_exits_2_with_one_line(arguments, cause):
    write("file", "")
    done = run_command(*arguments)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cause in done.stderr


def test_json_is_alone_on_stdout_even_if_the_simulator_prints():
    write(
        "m.py", "import time\ndef f(p, seed):\n    print('noise'); time.sleep(0.04); return p['x']"
    )
    write("study.toml", 'budget = 110\n[simulator]\nfunction = "m.py:f"\nbounds = {x = [0, 1]}')
    done = run_command("tune", "study.toml", "--optimizer", "ga", "--jobs", 2, "--json")
    assert json.loads(done.stdout)["parameters"]["x"] < 0.1
    assert "progress: " in done.stderr  # the calls alone take over two seconds


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["export", "p.json", "--format", "json", "--out", "p.json"], "also an input"),
        (["fit", "p.json", "--scenario", "paper", "--out", "p.json"], "also an input"),
        (["presets", "paper", "--out", "p.json"], "exists"),
        (["compare", "--csv", "p.json/x.csv"], "no writable folder"),
        (["compare", "--plot", "x.gif"], ".png or .svg"),
        (["compare", "--time-column", "t"], "need --replay"),
        (["compare", "--from", "07:00"], "need --replay"),
        (["compare", "--rate", "-3"], "must be positive"),
        (["compare", "--rate", "85"], "no policy can serve"),
        (["compare", "jll+"], "is a baseline"),
        (["compare", "--scenario", "icao", "--scenario=faa"], "--scenario is given 2 times"),
        (["analyze", "--rate", "40", "--rate", "50"], "--rate is given 2 times"),
        (["tune", "--optimum", "--no-optimum"], "--optimum or --no-optimum is given"),
        (["fit", "p.json", "--scenario", "faa", "--to", "1", "--to", "2"], "--to is given"),
        (["analyze", "p.json"], "only a split"),
        (["report", ".", "--out", "r.html"], "has no study.json"),
    ],
)
def test_refusals_lose_nothing(cli, arguments, cause):
    content = (ROOT / "artifacts/policies/linear-45.json").read_bytes()
    write("p.json", content)
    with pytest.raises(InputError, match=cause):
        cli(*arguments)
    assert [path.read_bytes() for path in Path().iterdir()] == [content]


def test_version(cli):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert cli("--version").split() == ["policysearch", declared]
    assert policysearch.__version__ == declared


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_preset_sent_to_a_file_is_whole_whatever_the_terminal(encoding):
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    printed = subprocess.check_output([*COMMAND, "presets", "paper"], env=environment)
    assert "Bäuerle" in tomllib.loads(printed.decode())["description"]


def test_tables_stay_readable_in_ascii():
    done = run_command("analyze", env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert "s^2" in done.stdout
    assert "\\" not in done.stdout


@pytest.mark.usefixtures("short_runs")
def test_tune_leads_with_the_answer_and_ends_with_a_command_that_works(cli, small_study):
    command = ("tune", "--rate", 60, "--budget", 4000, "--out", small_study["folder"])
    lines, row = cli(*command).splitlines(), small_study["results"][0]
    gain = -row["difference_s"] / (row["mean_wait_s"] - row["difference_s"])
    assert lines[0].startswith("At 60 arrivals an hour, the tuned policy waits")
    assert lines[0].endswith(f" s, {gain:.1%} less than the best baseline (jll-lookahead).")
    gap = lines[2].removeprefix("It waits ").removesuffix(" longer than the optimum.")
    assert gap.startswith(f"{100 * row['above_optimum']:.1f} ± ") and f" {gap} " in lines[8]
    assert [line.split()[0] for line in lines[8:11]] == ["best.json", "jll-lookahead", "jll+"]
    assert len(lines) <= 24 and lines[-4].startswith(f"Saved as {small_study['best_file']}")
    capacity, export = (cli(*shlex.split(x.partition(": policysearch ")[2])) for x in lines[-3:-1])
    assert capacity.startswith(f"At a mean wait of 240 s, {small_study['best_file']} serves ")
    assert export == "Wrote rule.py.\n"
    assert all(words in cli(*command, "--details") for words in ("round-robin", "By class", "ga"))


@pytest.mark.parametrize(
    ("command", "opening", "closing"),
    [
        (
            "compare --rate 45 --no-optimum --csv a.csv --plot b.svg",
            r"At 45 arrivals an hour, the best baseline is jll-lookahead, which waits 28\.\d\d ± ",
            "Wrote a.csv and b.svg.",
        ),
        ("analyze --rate 45", r"At 45 arrivals an hour, coin waits 73\.52 s", ""),
        ("analyze --rate 76", "At 76 arrivals an hour, coin is unstable", ""),
        ("presets", "There are 9 built-in scenarios", ""),
        ("presets faa --out a.toml", "Wrote a.toml", ""),
    ],
)
def test_a_command_opens_with_one_sentence_and_says_what_it_wrote(cli, command, opening, closing):
    lines = cli(*command.split()).splitlines()
    assert re.match(opening, lines[0]) and lines[0].endswith(".") and ". " not in lines[0]
    assert any(line.endswith(closing) for line in lines[-4:])


def test_an_export_to_a_device_is_nothing_but_the_export():
    policy = ROOT / "artifacts/policies/linear-45.json"
    done = run_command("export", policy, "--format", "json", "--out", "/dev/stdout")
    assert json.loads(done.stdout)["family"] == "linear"


def test_compare_takes_the_scenario_from_the_policy(cli, small_study):
    mine = cli("compare", small_study["best_file"], "--json")["results"][0]
    assert (mine["policy"], mine["arrivals_per_hour"]) == (small_study["best_file"], 60)
    assert mine["mean_wait_s"] == small_study["objective"]
