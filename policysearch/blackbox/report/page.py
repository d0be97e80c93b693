"""The page of a study of a user's function."""

from pathlib import Path
from typing import cast

from policysearch.blackbox.call_log import read_calls
from policysearch.blackbox.report.calls import cost_plots, failure_table, limit_plots
from policysearch.blackbox.report.summary import PRESENTER, cost_table, output_table, trust
from policysearch.blackbox.results import Costs
from policysearch.blackbox.study import FunctionStudy
from policysearch.files.display.commands import NextStep
from policysearch.files.display.templates import render
from policysearch.search.history import milestones
from policysearch.studies.report.page import frame, progress_plot
from policysearch.studies.results import is_sweep, scored_parts
from policysearch.studies.run_folder import JOURNAL, read_result, read_study


def page(folder: Path) -> str:
    study = read_study(folder, FunctionStudy)
    result = read_result(folder, study)
    content = frame(folder, study, result, PRESENTER)
    scored = list(scored_parts(result).values())
    content["scores"] = [make(each) for each in scored for make in (cost_table, output_table)]
    content["trust"] = trust(scored[0]) if scored else []
    if ".py:" not in study.simulator.function:  # only Python can run it again
        again = f"policysearch.minimize(..., budget={2 * study.problem().budget})"
        content["steps"] = [NextStep("To see whether more search pays, call it again", again)]
        content["command"] = content["folder"] = None
    if not is_sweep(result):
        problem, costs = study.problem(), cast(Costs, result)
        best = costs["results"][0]
        content["finalists"] = cost_table(costs, of_optimizers=True)
        if progress := milestones(folder / JOURNAL, problem.sign):
            content["progress"] = progress_plot(progress, "cost").data_url
        if calls := list(read_calls(folder, problem.bounds, problem.outputs)):
            plots = cost_plots(calls, problem.bounds, best["parameters"], problem.maximises)
            content["parameters"] = [(name, plot.data_url()) for name, plot in plots.items()]
            limits = limit_plots(calls, problem.outputs, best)
            content["limits"] = [(name, plot.data_url()) for name, plot in limits.items()]
            content["failures"] = failure_table(calls, problem.bounds)
    return render("blackbox/report/page.html", title="Your simulator, tuned", **content)
