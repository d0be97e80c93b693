"""The page of a study of a user's function."""

from pathlib import Path
from typing import cast

from policysearch.blackbox.call_log import read_calls
from policysearch.blackbox.report.calls import cost_plots, failure_table, limit_plots
from policysearch.blackbox.report.summary import PRESENTER, cost_table, output_table
from policysearch.blackbox.results import Costs
from policysearch.blackbox.study import FunctionStudy
from policysearch.files.display.templates import render
from policysearch.search.history import milestones
from policysearch.studies.report.page import frame, progress_image
from policysearch.studies.results import is_sweep, scored_parts
from policysearch.studies.run_folder import JOURNAL, read_result, read_study


def page(folder: Path) -> str:
    study = read_study(folder, FunctionStudy)
    result = read_result(folder, study)
    content = frame(folder, study, result, PRESENTER)
    tables = (make(x) for x in scored_parts(result).values() for make in (cost_table, output_table))
    content["scores"] = [table for table in tables if table.rows]
    if ".py:" not in study.simulator.function:
        content["command"] = None  # only Python can run it again
    if not is_sweep(result):
        problem, best = study.problem(), cast(Costs, result)["results"][0]["parameters"]
        content["progress"] = progress_image(milestones(folder / JOURNAL, problem.sign), "cost")
        if calls := list(read_calls(folder, problem.bounds, problem.outputs)):
            plots = cost_plots(calls, problem.bounds, best, problem.maximises)
            content["parameters"] = {name: plot.data_url() for name, plot in plots.items()}
            limits = limit_plots(calls, problem.outputs, cast(Costs, result)["results"][0])
            content["limits"] = {name: plot.data_url() for name, plot in limits.items()}
            content["failures"] = failure_table(calls, problem.bounds)
    return render("blackbox/report/page.html", title="your simulator", **content)
