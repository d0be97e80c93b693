"""What policies save against the order that was flown, in sentences and a table."""

from policysearch.files.display.tables import Part, TextTable, rough_estimate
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


def saving_sentences(comparison: Comparison) -> list[str]:
    """Return a sentence for each of the user's policies, or else for the best baseline."""
    savers = _savers(comparison)
    own = [(row, saving) for row, saving in savers if not row["baseline"]] or savers[:1]
    return [_sentence(comparison, row["policy"], saving) for row, saving in own]


def _sentence(comparison: Comparison, name: str, saving: Saving) -> str:
    ends, share = saving["minutes_ci95"], _percent(saving)
    least_share = 0.001  # below this is rounding
    if saving["share"] < least_share:
        loss = f": it queues {-saving['share']:.1%} longer" * (saving["share"] < -least_share)
        return f"In the model, {name} saves nothing against the order that was flown{loss}."
    if ends and ends[0] <= 0:
        return (
            f"In the model, {name} shows no clear saving against the order that was flown: "
            f"{share} of the queueing."
        )
    minutes, fuel, co2, money = (rough_estimate(*x) for x in saved_amounts(saving).values())
    currency = comparison["flown"]["costs"]["currency"]
    sentence = (
        f"In the model, {name} saves {share} of the queueing against the order that was flown. "
        f"{_period(comparison).capitalize()} that is {minutes} minutes"
    )
    if saving["fuel_kg"] < 0:
        return f"{sentence}. But it holds the heavier aircraft longer, and so burns more fuel."
    return f"{sentence}, {fuel} kg of fuel, {co2} kg of CO2 and {money} {currency}."


def saving_table(comparison: Comparison) -> TextTable:
    savers, currency = _savers(comparison), comparison["flown"]["costs"]["currency"]
    body = [
        [
            row["policy"],
            _percent(saving),
            *(rough_estimate(*x) for x in saved_amounts(saving).values()),
        ]
        for row, saving in savers
    ]
    header = ["policy", "of the queueing", "minutes", "fuel, kg", "CO2, kg", currency]
    note = f"A negative saving is a loss. {comparison['replay']['note']}"
    marked = [n for n, (row, _) in enumerate(savers) if not row["baseline"]]
    title = f"Saved against the flown order, {_period(comparison)}"
    return TextTable(title, header, body, note, marked)


def _period(comparison: Comparison) -> str:
    return "each day" if "day" in comparison else "over the whole log"


def _percent(saving: Saving) -> str:
    ends = saving["share_ci95"]
    return rough_estimate(100 * saving["share"], ends and [100 * end for end in ends]) + "%"
