"""The commands that are worth running after a result. Each runs as it is printed."""

import math
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from policysearch.files.display.commands import NextStep, command_line
from policysearch.runways.evaluation.results import Capacities, Comparison, Fit
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.model.scenario_file import embedded_scenario
from policysearch.runways.report.answers import no_rule_matters
from policysearch.runways.report.rows import by_rate, usual_row
from policysearch.units import HOUR, significant


class TypedRequest(NamedTuple):
    """What a result was asked for with, as the words of a command."""

    scenario: Sequence[str] = ()  # --scenario, --max-shift and --sight, where they were given
    log: str | None = None
    log_options: Sequence[str] = ()
    is_typable: bool = True  # false if an argument was a Python object, which no command can name

    @property
    def replay(self) -> list[str]:
        return ["--replay", self.log, *self.log_options] if self.log else []


def comparison_steps(comparison: Comparison, request: TypedRequest) -> list[NextStep]:
    """Return the steps after a comparison or a replay, the most useful first."""
    flown = comparison.get("flown")
    if not request.is_typable or (flown and not flown["explained"]):
        return []  # nothing that rests on a failed model is worth running
    rows, scenario = by_rate(comparison)[-1], embedded_scenario(comparison["scenario"])
    own = [row["policy"] for row in rows if not row["baseline"] and row["mean_wait_s"] is not None]
    if no_rule_matters(comparison, rows) and not request.log:
        return [heavier_traffic_step(comparison, *_with_choice(scenario, request))]
    if own:
        steps = policy_steps(comparison, own[0], request)
        if request.log and scenario.may_reorder and "shadow" not in comparison:
            words = "compare", own[0], *request.scenario, *request.replay, "--estimate-error", 60
            steps.insert(0, NextStep("To see what is left on estimates", command_line(*words)))
        return steps
    is_own_rate = request.log or rows[0]["arrivals_per_hour"] == scenario.arrivals_per_hour
    rate = [] if is_own_rate else ["--rate", f"{rows[0]['arrivals_per_hour']:g}"]
    growth = [_capacity_step(comparison, request)] if "what_ifs" in comparison else []
    return [*growth, _search_step(scenario, request, *rate)]


def capacity_steps(capacities: Capacities, request: TypedRequest) -> list[NextStep]:
    if not request.is_typable:
        return []
    rows = sorted(capacities["results"], key=lambda row: -row["capacity_per_hour"])
    if own := [row["policy"] for row in rows if not row["baseline"]]:
        return [_export_step(own[0], request)]
    rate = [] if request.log else ["--rate", _rounded(0.98 * rows[0]["capacity_per_hour"], 3)]
    return [_search_step(embedded_scenario(capacities["scenario"]), request, *rate)]


def exact_steps(per_hour: float, files: Sequence[object], request: TypedRequest) -> list[NextStep]:
    """Return the step after `analyze` or `optimum`."""
    words = command_line("compare", *files, *request.scenario, "--rate", f"{per_hour:g}")
    return [NextStep("To simulate the simple rules there", words)] if request.is_typable else []


def fit_steps(fit: Fit, out: Path, request: TypedRequest, later: str | None) -> list[NextStep]:
    """`later` is the first day of the log after those that were fitted, if it has any."""
    scenario, folder = embedded_scenario(fit["scenario"]), out.with_suffix("")
    if folder == out or folder.exists():
        folder = Path(f"{folder}-rule")
    words = *_with_choice(scenario, TypedRequest(["--scenario", str(out)])), "--out", folder
    steps = [NextStep("To find a rule for it", command_line("tune", *words))]
    if request.log:
        days = "the later days, which it will not have seen" if later else "the log's own flights"
        period = ["--from", later] if later else []
        replay = command_line("compare", folder / "best.json", "--replay", request.log, *period)
        steps.append(NextStep(f"Then, to try the rule on {days}", replay))
    return steps


def policy_steps(
    comparison: Comparison, file: str | PathLike[str], request: TypedRequest
) -> list[NextStep]:
    return [_capacity_step(comparison, request, file), _export_step(file, request)]


def heavier_traffic_step(comparison: Comparison, *study: object) -> NextStep:
    """Return a `tune` command with these arguments and a rate at which the rule matters."""
    scenario = embedded_scenario(comparison["scenario"])
    per_hour = by_rate(comparison)[-1][0]["arrivals_per_hour"]
    rate = _rounded(max(0.9 * _safe_capacity(scenario), 1.2 * per_hour), 2)
    purpose = "To tune for traffic at which the rule matters"
    return NextStep(purpose, command_line("tune", *study, "--rate", rate))


def _search_step(scenario: Scenario, request: TypedRequest, *rate: str) -> NextStep:
    """Return the step towards a tuned rule. A log is fitted first, unless that has been done."""
    if not request.log or scenario.log:
        words = command_line("tune", *_with_choice(scenario, request), *rate)
        return NextStep("To look for a better rule", words)
    given = request.scenario if "--scenario" in request.scenario else ["--scenario", "paper"]
    out = Path(request.log).name.partition(".")[0] + "-fitted.toml"
    words = command_line("fit", request.log, *given, *request.log_options, "--out", out)
    return NextStep("To make a scenario of the log, which can then be tuned", words)


def _with_choice(scenario: Scenario, request: TypedRequest) -> list[str]:
    """Return the scenario's words, with a shift if it would otherwise leave nothing to tune."""
    if scenario.runways > 1 or scenario.may_reorder:
        return list(request.scenario)
    pairs = zip(request.scenario[::2], request.scenario[1::2], strict=True)
    options = dict(pairs) | {"--max-shift": "3"}
    return [word for pair in options.items() for word in pair]


def _capacity_step(comparison: Comparison, request: TypedRequest, *file: object) -> NextStep:
    scenario = embedded_scenario(comparison["scenario"])
    words = ["capacity", *file, *request.scenario, *request.replay]
    words += ["--max-wait", f"{_acceptable_wait(comparison, scenario):g}"]
    if np.count_nonzero(scenario.queue_shares) > 1 and not request.log:
        words.append("--envelope")
    purpose = "it can serve" if file else "the airport can take"
    return NextStep(f"To see how much traffic {purpose}", command_line(*words))


def _acceptable_wait(comparison: Comparison, scenario: Scenario) -> float:
    """Return about today's wait. With a lower limit, the answer would be less than today's traffic.

    It is that of the usual rule, within reason, and at least that of the user's best policy.
    """
    rows, separation = by_rate(comparison)[-1], scenario.mean_separation
    usual = usual_row(rows)
    todays = usual["mean_wait_s"] if usual else None
    wait = np.clip(math.inf if todays is None else todays, 2.5 * separation, 10 * separation)
    judged = next((row for row in rows if not row["baseline"]), usual or rows[0])
    wait = max(wait, judged["mean_wait_s"] or 0)
    most = 10 * math.floor(5 * separation)  # that `capacity` takes, except of a log
    rounded_up = 10 * math.ceil(wait / 10)
    return rounded_up if "replay" in comparison else max(min(rounded_up, most), 1)


def _export_step(file: object, request: TypedRequest) -> NextStep:
    out = "exported.py" if Path(str(file)).name == "rule.py" else "rule.py"
    words = "export", file, *request.scenario, "--format", "python", "--out", out
    return NextStep("To use it in another program", command_line(*words))


def _rounded(value: float, digits: int) -> str:
    return f"{significant(value, digits):g}"


def _safe_capacity(scenario: Scenario) -> float:
    """Return the rate that fills the busiest runway, with dependent ones counted as one."""
    flows = scenario.p * (np.ones((1, 1)) if scenario.dependent else scenario.even_shares)
    return HOUR / max(float(each @ scenario.b @ each / each.sum()) for each in flows if each.any())
