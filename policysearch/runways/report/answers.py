"""The sentences with which a comparison, a replay and a study open."""

from collections.abc import Sequence

from policysearch.files.display.tables import clear_sign, limited_estimate, percent
from policysearch.runways.evaluation.results import Comparison, ComparisonRow, Wait, objective_wait
from policysearch.runways.model.cautions import IF_NOBODY_WAITS
from policysearch.runways.model.scenario_file import embedded_scenario
from policysearch.runways.report.flown import check_sentence
from policysearch.runways.report.rows import (
    NO_WAIT,
    Rows,
    at_rate,
    by_rate,
    flights_of,
    hindsight_for,
    kind_waits,
    optimum_for,
    rate_text,
    usual_row,
    wait_text,
)
from policysearch.runways.report.savings import saving_sentences
from policysearch.runways.report.trial import EXACT_TIMES, trial_sentences


def comparison_answers(
    comparison: Comparison, subject: str | None = None, more: Sequence[str] = ()
) -> list[str]:
    """Return a sentence for each rate, and more if there is only one rate.

    They are about the best of the user's policies, called `subject`, or else the best baseline.
    The caller's `more` follow them, before any on what they assume.
    """
    if flown := comparison.get("flown"):
        savings = saving_sentences(comparison)
        shown, may_mislead = [check_sentence(flown), *savings], bool(savings)
    else:
        answers = [_rate_answers(comparison, rows, subject) for rows in by_rate(comparison)]
        shown = answers[0] if len(answers) == 1 else [sentences[0] for sentences in answers]
        is_quiet = all(no_rule_matters(comparison, rows) for rows in by_rate(comparison))
        may_mislead = embedded_scenario(comparison["scenario"]).may_reorder and not is_quiet
    if "shadow" not in comparison:
        return [*shown, *more, *([EXACT_TIMES] if may_mislead else []), *_scaling(comparison)]
    trial, has_failed = trial_sentences(comparison), flown and not flown["explained"]
    return [*(shown + trial if has_failed else trial + shown), *_scaling(comparison)]


def _scaling(comparison: Comparison) -> list[str]:
    """Return a sentence on how far the rates scale a log or a day, if they do."""
    rows = [rows[0] for rows in by_rate(comparison)]
    rates = [row["arrivals_per_hour"] for row in rows]
    if "replay" in comparison:
        own = rates[0] / rows[0]["traffic_factor"]
        whose, measure = "log's", "busiest 60 minutes have"
    elif day := embedded_scenario(comparison["scenario"]).day:
        own, whose, measure = day.peak, "day's", "peak has"
    else:
        return []
    factors = [f"{rate / own:.3g}" for rate in rates]
    if set(factors) == {"1"}:
        return []
    sentence = (
        f"The {whose} traffic is scaled by {' and '.join(factors)}, so that its {measure} "
        f"{' and '.join(map(rate_text, rates))} an hour in place of {own:.3g}."
    )
    if "replay" in comparison and "day" in comparison:
        days = [day["hours"].values() for day in comparison["day"]]
        peaks = [f"{max(hour['demand_per_hour'] for hour in hours):.3g}" for hours in days]
        sentence += f" Its average day then has a peak of {' and '.join(peaks)}."
    return [sentence]


def no_rule_matters(comparison: Comparison, rows: Rows) -> bool:
    usual = usual_row(rows)
    wait = usual and usual["mean_wait_s"]
    return wait is not None and embedded_scenario(comparison["scenario"]).is_negligible(wait)


def _rate_answers(comparison: Comparison, rows: Rows, subject: str | None) -> list[str]:
    row = next((row for row in rows if not row["baseline"]), rows[0])
    traffic, usual, wait = at_rate(row), usual_row(rows), objective_wait(row)
    if usual and no_rule_matters(comparison, rows):
        return [
            f"No rule matters {traffic}: even under {usual['policy']}, aircraft wait "
            f"{_tiny_wait(usual)} s.",
            IF_NOBODY_WAITS,
        ]
    opening, subject = traffic[0].upper() + traffic[1:], subject or row["policy"]
    if wait is None and row["baseline"]:
        return [f"{opening}, no baseline is shown to be stable, so none has a mean wait."]
    if wait is None:
        return [f"{opening}, {subject} is {NO_WAIT[row['verdict']]}, so it has no mean wait."]
    waits = f"{'has a weighted wait of' if 'weighted' in row else 'waits'} {wait_text(wait)} s"
    if split := row.get("best_split"):
        change = change_words(split["difference_s"], split["difference_ci95_s"], wait)
        return [
            f"{opening}, {subject} {waits}, {change} the best fixed split ({split['policy']}).",
            *_against_other_splits(rows, row, split["policy"]),
        ]
    answer = f"{opening}, {subject} {waits}, {_against_best_baseline(row, wait)}."
    if row["baseline"]:
        answer = f"{opening}, the best baseline is {subject}, which {waits}."
    return [
        answer,
        *by_kind_sentence(row),
        *_hours_saved(row),
        *_against_usual(row, usual),
        *_against_least(comparison, row),
    ]


def by_kind_sentence(row: ComparisonRow) -> list[str]:
    waits = kind_waits(row)
    if len(waits) < 2:
        return []
    arrivals, departures = map(wait_text, waits.values())
    return [f"Arrivals wait {arrivals} s, and departures {departures} s."]


def _tiny_wait(row: ComparisonRow) -> str:
    wait, ends = row["mean_wait_s"] or 0, row["ci95_s"]
    return "under 0.1" if max(ends or [wait]) < 0.1 else f"only {limited_estimate(wait, ends)}"


def _against_best_baseline(row: ComparisonRow, wait: Wait) -> str:
    if row["difference_s"] is None:
        return "where no baseline has a mean wait"
    change = change_words(row["difference_s"], row["difference_ci95_s"], wait)
    return f"{change} the best baseline ({row['best_baseline']})"


def change_words(difference: float | None, ends: list[float] | None, wait: Wait) -> str:
    """Return words such as "8.5% less than", for a wait and its difference from another."""
    theirs = wait["mean_wait_s"] - (difference or 0)
    if not difference or abs(difference) <= 0.0005 * theirs:
        return "about the same as"
    if ends and not clear_sign(difference, ends):
        is_narrow = max(map(abs, ends)) <= 0.05 * theirs
        return "about the same as" if is_narrow else "with no clear difference from"
    size = percent(abs(difference) / theirs) if theirs > 1e-9 else f"{difference:.2f} s"
    return f"{size} {'less' if difference < 0 else 'more'} than"


def _against_other_splits(rows: Rows, own: ComparisonRow, best_split: str) -> list[str]:
    """Return sentences that set a split against a coin, and then against the other baselines."""
    baselines = {row["policy"]: row for row in rows if row["baseline"]}
    sentences: list[str] = []
    if "coin" in baselines and best_split != "coin":
        sentences += _against_rule(own, baselines["coin"], "picks a runway at random")
    best = rows[0]["best_baseline"]
    if best and best != best_split and (theirs := objective_wait(baselines[best])):
        sentences.append(
            "A split needs no knowledge of the queues. The best baseline of any kind "
            f"({best}) waits {wait_text(theirs)} s."
        )
    return sentences


def _hours_saved(row: ComparisonRow) -> list[str]:
    hours, ends = row.get("saved_aircraft_hours"), row.get("saved_ci95_aircraft_hours")
    if not (hours and ends and ends[0] > 0 and round(hours, 1)):
        return []
    saved = limited_estimate(hours, ends, decimals=1)
    return [f"Against that baseline it saves {saved} aircraft-hours of waiting a day."]


def _against_usual(row: ComparisonRow, usual: ComparisonRow | None) -> list[str]:
    if usual is None or usual["policy"] == row["best_baseline"]:
        return []
    return _against_rule(row, usual, "stands for an airport without a tuned rule")


def _against_rule(row: ComparisonRow, other: ComparisonRow, description: str) -> list[str]:
    """Return a sentence if another rule has no mean wait, or one that is clearly longer."""
    rule = f"{other['policy']}, which {description}"
    if (theirs := objective_wait(other)) is None:
        return [f"At this traffic {rule}, is {NO_WAIT[other['verdict']]}."]
    # Each row is paired with the best baseline. Intervals of those that do not overlap are clear.
    own_gap, their_gap = row["difference_ci95_s"], other["difference_ci95_s"]
    is_unclear = own_gap and their_gap and own_gap[1] >= their_gap[0]
    if is_unclear or not (wait := objective_wait(row)) or not theirs["mean_wait_s"]:
        return []
    gain = 1 - wait["mean_wait_s"] / theirs["mean_wait_s"]
    return [f"It waits {gain:.0%} less than {rule}."] if gain >= 0.01 else []


def _against_least(comparison: Comparison, row: ComparisonRow) -> list[str]:
    rate, ends = row["arrivals_per_hour"], row["above_optimum_ci95"]
    if ends and optimum_for(comparison, rate):
        gap = percent(row["above_optimum"], ends)
        if ends[0] <= 0:
            return [f"It cannot be told from the optimum: the gap is {gap}."]
        return [f"It waits {gap} longer than the optimum."]
    if (hindsight := hindsight_for(comparison, rate)) and row.get("above_hindsight"):
        gap = percent(row["above_hindsight"], row["above_hindsight_ci95"])
        best = "the best schedule" if hindsight["exact"] else "the best schedule found"
        if not clear_sign(row["above_hindsight"] or 0, row["above_hindsight_ci95"]):
            return [f"It cannot be told from {best} in hindsight: the gap is {gap}."]
        flights = flights_of(comparison["scenario"])
        return [f"It waits {gap} longer than {best} in hindsight, which knows all {flights} ahead."]
    return []
