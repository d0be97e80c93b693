"""A study as one HTML page that needs no other file, no network and no script."""

import base64
import shlex
from dataclasses import replace
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from policysearch.airports.scenario_file import embedded_scenario
from policysearch.evaluation.comparison import Comparison, quick_optimum
from policysearch.files.writing import json_text, write_file
from policysearch.model.families import SPLIT
from policysearch.model.policy import Policy
from policysearch.model.policy_file import load_policy
from policysearch.model.scenario import Scenario
from policysearch.problems.policy_problem import PolicyProblem
from policysearch.problems.problem import SearchSettings
from policysearch.reporting import plots, studies, tables
from policysearch.reporting.boundaries import boundaries
from policysearch.reporting.tables import Document, TextTable
from policysearch.runtime.streams import Purpose
from policysearch.runtime.workers import Workers
from policysearch.search.history import milestones
from policysearch.studies import run_folder
from policysearch.studies.study_file import StudyFile
from policysearch.theory.capacity import coin_capacity

_CURVE_LOADS = (0.6, 0.75, 0.85, 0.92, 0.96)  # shares of a fair coin's capacity
_PROGRESS_STREAM, _PROGRESS_EFFORT, _OFF_THE_CHART = 2, 32, 100
_CURVE_PRECISION = 0.03
_CURVE_BASELINES = ("coin", "best-split", "jll+", "jll-lookahead", "paper-linear")


def write_report(folder: Path, out: Path, jobs: int | None = None) -> None:
    settings, result = run_folder.read_study(folder), run_folder.read_result(folder)
    if "settings" in result:
        content = _sweep(result)
    else:
        content = _study(folder, settings, result, jobs)
        if "scenario" in result:
            content |= _policy(folder, settings, result, jobs)
    saved = settings.model_dump(mode="json", exclude_none=True)
    from_python = settings.simulator and ".py:" not in settings.simulator.function
    study = shlex.quote(f"{folder.resolve().name}/{run_folder.STUDY}")
    content |= {
        "title": saved.get("scenario", {}).get("name") or "your simulator",
        "paused": None if result["finished"] else studies.PAUSED,
        "command": None if from_python else f"policysearch tune {study} --out rerun",
        "study": json_text(saved),
    }
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("policysearch.reporting", "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    write_file(out, environment.get_template("page.html").render(content))


def _image(plot: plots.Plot) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(plot.render("svg")).decode()


def _sweep(result: Document) -> dict[str, Any]:
    chosen = [setting for setting in result["settings"] if "best_file" in setting]
    return {
        "answers": [
            f"{setting['best_file']}: {sentence}"
            for setting in chosen
            for sentence in studies.answers(setting, setting["best_file"])
        ],
        "scores": [table for setting in chosen for table in studies.score_tables(setting)],
        "search": [studies.optimizer_table(setting) for setting in result["settings"]],
    }


def _study(folder: Path, settings: StudyFile, result: Document, jobs: int | None) -> dict[str, Any]:
    history, label = milestones(folder / run_folder.JOURNAL), "cost"
    if history and not settings.simulator:
        # Rounds differ in length and in luck, so their own costs cannot be compared.
        problem, points = (
            PolicyProblem(settings.policy_settings(), SearchSettings(1, None, ())),
            np.array([each.best for each in history]),
        )
        with Workers(jobs) as workers:
            key = (settings.seed, Purpose.SCORE, _PROGRESS_STREAM)
            costs = problem.oracle(workers)(points, key, _PROGRESS_EFFORT).costs
        pairs = zip(history, costs, strict=True)
        history = [each._replace(best_cost=cost) for each, cost in pairs if cost < _OFF_THE_CHART]
        reference = "ultcap" if settings.oracle == "exact" else problem.coordinates.family.origin
        label = f"cost ÷ that of {reference}"
    return {
        "answers": studies.answers(result),
        "scores": studies.score_tables(result),
        "search": [studies.spending_table(result)],
        "progress": _image(plots.progress_plot(history, label)) if history else None,
        "rescored": not settings.simulator,
    }


def _policy(
    folder: Path, settings: StudyFile, result: Document, jobs: int | None
) -> dict[str, Any]:
    scenario = embedded_scenario(result["scenario"])
    policy = replace(
        load_policy(folder / run_folder.BEST).matched_to(scenario), name=run_folder.BEST
    )
    rate, rows = tables.by_rate(result["results"])[-1]
    own = next(row for row in rows if row["policy"] == run_folder.BEST)
    pair = [
        row
        for row in rows
        if row["stable"] and row["policy"] in (run_folder.BEST, own["best_baseline"])
    ]
    content: dict[str, Any] = {
        "family": policy.family,
        "intervals": _image(plots.interval_plot(result, rate, rows)),
        "traffic": _image(plots.traffic_plot(_curve(scenario, policy, settings, result, jobs))),
        "classes": _image(plots.class_plot(pair)) if pair else None,
        "class_table": tables.class_table(result, rate, rows),
    }
    if policy.rule is SPLIT.rule:
        shares = zip(policy.classes, policy.tables["delta"], strict=True)
        body = [[name, f"{share:.1%}", f"{1 - share:.1%}"] for name, share in shares]
        return content | {
            "split": TextTable("Where each class goes", ["class", "runway I", "runway II"], body)
        }
    optimum = quick_optimum(scenario) if tables.optimum_at(result, rate) else None
    typical = own["mean_wait_s"] or 5 * scenario.mean_separation
    return content | {"boundaries": boundaries(policy, scenario, typical, optimum)}


def _curve(
    scenario: Scenario, policy: Policy, settings: StudyFile, result: Document, jobs: int | None
) -> Document:
    """The study's own results, and rougher ones at other rates."""
    tuned, capacity = np.array(settings.rates), coin_capacity(scenario)
    rates = [float(f"{load * capacity:.3g}") for load in _CURVE_LOADS]
    rates = [rate for rate in rates if np.abs(tuned - rate).min() > 0.015 * capacity]
    with Workers(jobs) as workers:
        key = (settings.seed, Purpose.SCORE)
        more = Comparison(key, workers, False, precision=_CURVE_PRECISION).run(
            scenario, [policy], rates
        )
    shown = {
        run_folder.BEST,
        *_CURVE_BASELINES,
        *(row["best_baseline"] for row in result["results"]),
    }
    rows = [row for row in result["results"] + more["results"] if row["policy"] in shown]
    return result | {"results": rows}
