"""What a study leaves: the keys of result.json, and what its report shows."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, NotRequired, TypedDict, cast

import numpy as np

from policysearch.evaluation.results import Comparison, DecisionMaps, Habits
from policysearch.model.policy import Policy
from policysearch.problems.results import CallSummary, Costs
from policysearch.search.results import Round

if TYPE_CHECKING:
    from typing_extensions import TypeIs

BEST, REPORT, STUDY = "best.json", "report.html", "study.json"


class Spending(TypedDict):
    """One optimizer's part in a study."""

    evaluations: int
    seconds: float
    failed: int
    first_failure: str | None
    simulated_arrivals: int | None
    objective: float | None  # the final score of its best


class SearchSummary(TypedDict):
    format_version: int
    finished: bool
    winner: str  # an optimizer, or "start"
    objective_name: str
    objective: float | None
    budget: int
    optimizers: dict[str, Spending]
    family: NotRequired[str]


class PolicyStudy(SearchSummary, Comparison):
    pass


class SimulatorStudy(SearchSummary, Costs):
    pass


class OptimizerRow(TypedDict):
    """One optimizer over a sweep's seeds. The difference is from the leader."""

    optimizer: str
    evaluations: int
    simulated_arrivals: int | None
    mean: float | None
    ci95: list[float] | None
    difference: float | None
    difference_ci95: list[float] | None


class Ranking(TypedDict):
    name: str
    runs: list[str]  # a folder for each seed
    objective_name: str
    leader: str | None
    optimizers: list[OptimizerRow]
    comparisons: int  # in the whole sweep; the differences' intervals hold for all together


class Choice(Ranking):
    """With the best of the seeds' winners."""

    best_file: str
    best_run: str
    objective: float | None


class PolicySetting(Choice, Comparison):
    pass


class SimulatorSetting(Choice, Costs):
    pass


Setting = PolicySetting | SimulatorSetting | Ranking  # the last while the sweep is paused


class SweepResult(TypedDict):
    format_version: int
    finished: bool
    settings: list[Setting]


SingleStudy = PolicyStudy | SimulatorStudy
StudyResult = SingleStudy | SweepResult
Scored = SingleStudy | PolicySetting | SimulatorSetting


def is_sweep(result: StudyResult) -> "TypeIs[SweepResult]":
    return "settings" in result


def is_of_runways(scored: Scored) -> "TypeIs[PolicyStudy | PolicySetting]":
    return "scenario" in scored


def scored_parts(result: StudyResult) -> dict[str, Scored]:
    """Each best file's name, with the part of the result that has its final score."""
    if not is_sweep(result):
        return {BEST: result}
    chosen = cast(list[PolicySetting | SimulatorSetting], result["settings"])
    return {setting["best_file"]: setting for setting in chosen if result["finished"]}


class SearchProgress(NamedTuple):
    rounds: list[Round]
    relative_to: str | None  # the baseline that divides the costs, where they were scored again


class TunedPolicy(NamedTuple):
    policy: Policy
    by_traffic: Comparison  # at other rates too
    decisions: DecisionMaps | None = None
    habits: Habits | None = None
    shares: np.ndarray | None = None  # of a split, [runway, class]


class History(NamedTuple):
    rounds: dict[str, list[Round]]  # under "folder/optimizer"
    parameters: Callable[[np.ndarray], dict[str, Any]]  # a point in the user's terms
    kinds: dict[str, dict[str, Any]]  # the bounds of parameters that are not plain reals
    maximises: bool


class Findings(NamedTuple):
    """All that a report shows."""

    result: StudyResult
    study: dict[str, Any]  # the keys of study.json
    study_path: str | None  # from the folder's parent; None if only Python can run it again
    progress: SearchProgress | None = None
    tuned: TunedPolicy | None = None
    calls: CallSummary | None = None
