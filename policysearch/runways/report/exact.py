"""Exact results and the optimum, as tables."""

from collections.abc import Callable

from policysearch.files.display.tables import Part, TextTable, estimate, limited_estimate
from policysearch.runways.evaluation.results import CheckedOptimum
from policysearch.runways.model.runways import runway_names
from policysearch.runways.model.scenario_file import embedded_scenario
from policysearch.runways.report.advice import assumption_lines
from policysearch.runways.report.reading import scenario_sentence
from policysearch.runways.report.rows import rate_text
from policysearch.runways.theory.results import Analysis, RunwayAnalysis, SplitAnalysis


def analysis_parts(analysis: Analysis, details: bool = False) -> list[Part]:
    splits: dict[str, SplitAnalysis] = {analysis["policy"]: analysis}
    if "best_split" in analysis:
        splits["best-split"] = analysis["best_split"]
        splits["ultcap"] = analysis["highest_capacity_split"]
    overall = [
        [
            name,
            _exact_wait(split["mean_wait_s"]),
            estimate(split["capacity_per_hour"]),
            ", ".join(f"{share:.4g}" for share in split["delta"]),
        ]
        for name, split in splits.items()
    ]
    shares = "delta" if len(analysis["runways"]) <= 2 else "shares on the first runway"
    header = ["policy", "mean wait, s", "capacity an hour", shares]
    note = f"No policy serves more than {estimate(analysis['airport_capacity_per_hour'])} an hour."
    table = TextTable(f"{_heading(analysis)}: exact results", header, overall, note, [0])
    return _framed(analysis, _analysis_answer(analysis), table, _each_runway_table(analysis))


def _analysis_answer(analysis: Analysis) -> str:
    wait, most = analysis["mean_wait_s"], estimate(analysis["capacity_per_hour"])
    outcome = "is unstable, as it" if wait is None else f"waits {wait:.2f} s on average, and"
    return f"{analysis['policy']} {outcome} can serve at most {most} an hour."


def _each_runway_table(analysis: Analysis) -> TextTable:
    lines: dict[str, Callable[[RunwayAnalysis], str]] = {
        "arrivals an hour": lambda r: f"{r['arrivals_per_hour']:.3f}",
        "traffic intensity": lambda r: f"{r['traffic_intensity']:.4f}",
        "mean service, s": lambda r: f"{r['mean_service_s']:.3f}",
        "cov(B1, B2), s²": lambda r: f"{r['service_covariance_s2']:.3f}",
        "exact wait (3.10), s": lambda r: _exact_wait(r["mean_wait_s"]),
        "M/D/1 bounds (4.3), s": lambda r: _bounds(*r["md1_bounds_s"]),
        "M/G/1 wait (4.7), s": lambda r: _exact_wait(r["mg1_wait_s"]),
        "M/G/1 bounds (4.8), s": lambda r: _bounds(*r["mg1_bounds_s"]),
        "M/G/1 bias, s": lambda r: estimate(r["mg1_bias_s"], sign="+"),
        "M/G/1 in heavy traffic": lambda r: r["mg1_in_heavy_traffic"],
    }
    rows = [
        [name, *(cell(runway) if runway else "no traffic" for runway in analysis["runways"])]
        for name, cell in lines.items()
    ]
    names = [f"runway {name}" for name in runway_names(analysis["scenario"]["runways"])]
    return TextTable(f"Each runway under {analysis['policy']}", ["", *names], rows)


def optimum_parts(optimum: CheckedOptimum, details: bool = False) -> list[Part]:
    grid = optimum["grid"]
    simulated = limited_estimate(optimum["simulated_wait_s"], optimum["simulated_ci95_s"])
    rows = [
        ["least mean wait, s", f"{optimum['mean_wait_s']:.2f}"],
        ["numerical error, s", f"{max(optimum['error_s'], 0.01):.2f}"],
        ["its policy, simulated, s", simulated],
        ["grid", f"{grid['points']} points, {grid['step_s']:.3g} s apart"],
    ]
    agrees = "confirms" if optimum["confirmed"] else "does NOT confirm"
    note = f"The simulation {agrees} the value; ± is a 95% interval."
    answer = f"no rule can wait less than {optimum['mean_wait_s']:.1f} s on average"
    answer += "." if optimum["confirmed"] else ", but a simulation does NOT confirm that."
    return _framed(optimum, answer, TextTable(f"{_heading(optimum)}: the optimum", (), rows, note))


def _framed(result: Analysis | CheckedOptimum, answer: str, *tables: TextTable) -> list[Part]:
    """Return the answer and the tables, with what must be said of the scenario."""
    period = (
        f"This needs steady traffic, so it takes the day's busiest period, {result.get('period')}, "
        "as Poisson arrivals without end. The day's own waits differ; `compare` gives those."
    )
    return [
        f"At {rate_text(result['arrivals_per_hour'])} arrivals an hour, {answer}",
        *([period] if "period" in result else []),
        *embedded_scenario(result["scenario"]).warnings(),
        *tables,
        scenario_sentence(result["scenario"]),
        *assumption_lines(result["scenario"]),
    ]


def _heading(result: Analysis | CheckedOptimum) -> str:
    return f"{result['scenario']['name']} at {rate_text(result['arrivals_per_hour'])} an hour"


def _exact_wait(value: float | None) -> str:
    return "unstable" if value is None else f"{value:.4f}"


def _bounds(low: float | None, high: float | None) -> str:
    if low is None:
        return "unstable"
    return f"{low:.2f} to {'∞' if high is None else f'{high:.2f}'}"
