"""What policies save against the order that was flown, in sentences and a table."""

from policysearch.files.display.tables import Part, TextTable, clear_sign, rough_estimate
from policysearch.runways.evaluation.results import Comparison, ComparisonRow, Saving
from policysearch.runways.report.rows import Estimate


def saved_amounts(saving: Saving | None) -> dict[str, Estimate]:
    if saving is None:
        return dict.fromkeys(("minutes", "fuel_kg", "co2_kg", "money"), (None, None))
    return {
        "minutes": (saving["minutes"], saving["minutes_ci95"]),
        "fuel_kg": (saving["fuel_kg"], saving["fuel_ci95_kg"]),
        "co2_kg": (saving["co2_kg"], saving["co2_ci95_kg"]),
        "money": (saving["money"], saving["money_ci95"]),
    }


def saving_parts(comparison: Comparison) -> list[Part]:
    if not _savers(comparison):
        return []
    limits = (f"Limit: {sentence}" for sentence in comparison["flown"]["limits"])
    return [saving_table(comparison), *limits]


def _savers(comparison: Comparison) -> list[tuple[ComparisonRow, Saving]]:
    """Return the rows that have a saving, the greatest first."""
    rows = [(row, saving) for row in comparison["results"] if (saving := row.get("saving"))]
    return sorted(rows, key=lambda pair: -pair[1]["minutes"])


def _own_savers(comparison: Comparison) -> list[tuple[ComparisonRow, Saving]]:
    """Return those of the user's policies, or else that of the best baseline."""
    savers = _savers(comparison)
    return [(row, saving) for row, saving in savers if not row["baseline"]] or savers[:1]


def leading_saving(comparison: Comparison) -> tuple[str, Saving] | None:
    return next(((row["policy"], saving) for row, saving in _own_savers(comparison)), None)


def saving_sentences(comparison: Comparison) -> list[str]:
    opening = "With exact times" if "shadow" in comparison else "In the model"
    return [
        saving_sentence(
            comparison, f"{opening}, {row['policy']}", saving, "the order that was flown"
        )
        for row, saving in _own_savers(comparison)
    ]


def saving_sentence(comparison: Comparison, opening: str, saving: Saving, against: str) -> str:
    """Return sentences on a saving. `opening` ends with the policy's name."""
    flown = f"against {against}"
    share, sign = percent_saved(saving), clear_sign(saving["share"], saving["share_ci95"])
    least_share = 0.001  # below this is rounding
    if abs(saving["share"]) < least_share:
        return f"{opening} saves nothing {flown}."
    if not sign:
        return f"{opening} shows no clear saving or loss {flown}: {share} of the queueing."
    if sign < 0:
        return f"{opening} saves nothing {flown}: it queues {-saving['share']:.1%} longer."
    if "flown" not in comparison:  # amounts are stated only for a delay that was measured
        return f"{opening} saves {share} of the queueing {flown}."
    amounts, currency = saved_amounts(saving), comparison["flown"]["costs"]["currency"]
    units = {
        "minutes": "minutes",
        "fuel_kg": "kg of fuel",
        "co2_kg": "kg of CO2",
        "money": currency,
    }
    signs = {key: clear_sign(value or 0, ends) for key, (value, ends) in amounts.items()}
    *others, last = (f"{rough_estimate(*amounts[k])} {units[k]}" for k in units if signs[k] > 0)
    saved = f"{', '.join(others)} and {last}" if others else last
    sentence = (
        f"{opening} saves {share} of the queueing {flown}. "
        f"{saving_period(comparison).capitalize()} that is {saved}."
    )
    if signs["fuel_kg"] < 0:
        sentence += " But it holds the heavier aircraft longer, and so burns more fuel."
    elif not signs["fuel_kg"]:
        sentence += " It shows no clear saving of fuel."
    if signs["money"] < 0:
        sentence += " It costs more money."
    return sentence


def saving_table(comparison: Comparison) -> TextTable:
    savers, currency = _savers(comparison), comparison["flown"]["costs"]["currency"]
    body = [
        [
            row["policy"],
            percent_saved(saving),
            *(rough_estimate(*x) for x in saved_amounts(saving).values()),
        ]
        for row, saving in savers
    ]
    header = ["policy", "of the queueing", "minutes", "fuel, kg", "CO2, kg", currency]
    note = f"A negative saving is a loss. {comparison['replay']['note']}"
    marked = [n for n, (row, _) in enumerate(savers) if not row["baseline"]]
    exact = " with exact times" if "shadow" in comparison else ""
    title = f"Saved against the flown order{exact}, {saving_period(comparison)}"
    return TextTable(title, header, body, note, marked)


def saving_period(comparison: Comparison) -> str:
    return "each day" if "day" in comparison else "over the whole log"


def percent_saved(saving: Saving) -> str:
    ends = saving["share_ci95"]
    return rough_estimate(100 * saving["share"], ends and [100 * end for end in ends]) + "%"
