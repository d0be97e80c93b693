"""What `compare` prints: one screen, or with --details every table."""

from policysearch.files.display.tables import Part, TextTable
from policysearch.runways.evaluation.results import Comparison
from policysearch.runways.report.advice import assumption_lines
from policysearch.runways.report.airports import log_parts
from policysearch.runways.report.answers import comparison_answers
from policysearch.runways.report.baselines import baseline_table
from policysearch.runways.report.comparisons import policy_tables, wait_table
from policysearch.runways.report.flown import check_tables, flying_tables, misfit_table
from policysearch.runways.report.reading import reading_parts, scenario_sentence
from policysearch.runways.report.rows import by_rate, leading_rows
from policysearch.runways.report.savings import saving_parts
from policysearch.runways.report.trial import trial_table
from policysearch.runways.report.what_ifs import brief_what_if_parts, what_if_parts


def comparison_parts(comparison: Comparison, details: bool = False) -> list[Part]:
    parts = what_if_parts(comparison) if details else brief_what_if_parts(comparison)
    if parts:
        parts += ["Without any change:"]
    warnings = [each for each in comparison.get("warnings", []) if each not in parts]
    parts += [*comparison_answers(comparison), *warnings]
    if log := comparison.get("replay"):
        parts += log["notes"]
    return parts + (_details(comparison) if details else _brief(comparison))


def _brief(comparison: Comparison) -> list[Part]:
    log, flown, scenario = comparison.get("replay"), comparison.get("flown"), comparison["scenario"]
    parts: list[Part] = []
    if flown:
        if "what_ifs" not in comparison:
            parts += [f"Limit: {sentence}" for sentence in flown["limits"]]
        parts.append(misfit_table(flown))
    if "shadow" in comparison:
        parts.append(trial_table(comparison, brief=True))
    elif "what_ifs" not in comparison:
        parts += _brief_waits(comparison)
    if not log:
        return [*parts, scenario_sentence(scenario), *assumption_lines(scenario)]
    # With entry times a replay measures all anew, so what a fit assumed is left to the details.
    assumed = [] if flown else assumption_lines(scenario, log["assumed"])
    return [*parts, *reading_parts(log, flown), *assumed]


def _brief_waits(comparison: Comparison) -> list[TextTable]:
    """Return all policies' waits at one rate. Of several rates or a log, only those that matter."""
    groups = by_rate(comparison)
    if len(groups) > 1 or "replay" in comparison:
        groups = list(map(leading_rows, groups))
    tables = [wait_table(comparison, rows) for rows in groups]
    return [*tables, baseline_table(row for rows in groups for row in rows)]


def _details(comparison: Comparison) -> list[Part]:
    log, flown, scenario = comparison.get("replay"), comparison.get("flown"), comparison["scenario"]
    parts: list[Part] = [trial_table(comparison)] if "shadow" in comparison else []
    if flown:
        parts += [*saving_parts(comparison), *check_tables(flown)]
    parts += policy_tables(comparison)
    if flown:
        parts += flying_tables(flown, scenario["classes"])
    if log:
        parts += log_parts(log)
    return parts + assumption_lines(scenario, log["assumed"] if log else [])
