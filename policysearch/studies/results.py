"""The keys of result.json. Each job adds the keys of its own final score."""

from typing import TYPE_CHECKING, Any, NotRequired, TypedDict, cast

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
    """The result of a single study."""

    format_version: int
    finished: bool
    winner: str  # an optimizer, "surrogate" or "start"
    objective_name: str
    objective: float | None
    budget: int
    optimizers: dict[str, Spending]
    start_objective: NotRequired[float | None]  # the final score of the best start, for runways
    stopped_at_target: NotRequired[bool]  # if there is a target


class OptimizerRow(TypedDict):
    """One optimizer over a sweep's seeds. The difference is from the leader, the best of them."""

    optimizer: str
    evaluations: int
    simulated_arrivals: int | None
    mean: float | None
    ci95: list[float] | None
    difference: float | None
    difference_ci95: list[float] | None


class Ranking(TypedDict):
    """The optimizers of one of a sweep's settings."""

    name: str
    runs: list[str]  # a folder for each seed
    objective_name: str
    leader: str | None
    optimizers: list[OptimizerRow]
    comparisons: int  # in the whole sweep; the differences' intervals hold for all together
    start_mean: NotRequired[float]  # over the seeds, of the best start's final score
    start_ci95: NotRequired[list[float] | None]
    gain_on_start: NotRequired[float]  # the leader's, as a share of that
    start_is_fitted: NotRequired[bool]  # whether there were starts besides the family's baseline


class FinishedSetting(Ranking):
    """A setting of a finished sweep, which also names the best of its seeds' winners."""

    best_file: str
    best_run: str
    objective: float | None


class SweepResult(TypedDict):
    format_version: int
    finished: bool
    settings: list[Ranking]


StudyResult = SearchSummary | SweepResult


def is_sweep(result: StudyResult) -> "TypeIs[SweepResult]":
    return "settings" in result


def scored_parts(result: StudyResult) -> dict[str, Any]:
    """Return each best file's name, with the part of the result that holds its final score."""
    if not is_sweep(result):
        return {BEST: result}
    settings = cast(list[FinishedSetting], result["settings"])
    return {setting["best_file"]: setting for setting in settings if result["finished"]}
