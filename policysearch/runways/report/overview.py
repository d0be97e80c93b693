"""What a manager reads first on the page of a log or a what-if: where, when, and how much."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from policysearch.files.display.tables import clear_sign, rough_estimate
from policysearch.files.text import count_of
from policysearch.runways.evaluation.results import Comparison, Saving, WhatIfResult
from policysearch.runways.report.reading import date_range
from policysearch.runways.report.rows import Estimate, flights_of
from policysearch.runways.report.savings import leading_saving, saved_amounts, saving_period
from policysearch.runways.report.trial import leading_trial
from policysearch.runways.report.what_ifs import (
    PERIODS,
    changed_amounts,
    named_change,
    signed_amount,
    usual_of,
)
from policysearch.units import significant


class Figure(NamedTuple):
    value: str
    unit: str


class Overview(NamedTuple):
    headlines: list[str]
    figures: list[Figure]
    caption: str  # of the figures


def with_plain_name(comparison: Comparison, file: str, name: str) -> Comparison:
    """Return a copy in which a policy has this name in place of its file's, in sentences too."""

    def renamed(value: Any, key: str = "") -> Any:
        if isinstance(value, dict):
            return {k: v if k == "scenario" else renamed(v, k) for k, v in value.items()}
        if isinstance(value, list):
            return [renamed(each, key) for each in value]
        if key in ("policy", "against") and value == file:
            return name
        if key in ("notes", "warnings"):
            return capitalised(re.sub(rf"(?<!\S){re.escape(file)}(?!\w)", name, value))
        return value

    return renamed(comparison)


def capitalised(sentence: str) -> str:
    """Return the sentence with a capital, if it opens with an article and not with a name."""
    return (
        sentence[0].upper() + sentence[1:] if sentence.startswith(("the ", "your ")) else sentence
    )


def place_and_dates(comparison: Comparison, log_file: str | None, name: str | None) -> str:
    """Return the airport's name, as the user or else the log or the scenario gives it."""
    scenario, log = comparison["scenario"], comparison.get("replay")
    name = name or scenario.get("fit", {}).get("airport") or (log and log.get("airport"))
    if not name and log_file and "fit" not in scenario:  # a preset's name is no airport's
        name = Path(log_file).name.partition(".")[0]
    dates = f", {date_range(log['period'])}" if log and "period" in log else ""
    return f"{name or scenario['name']}{dates}"


def source_sentence(comparison: Comparison, log_file: str | None) -> str:
    if not (log := comparison.get("replay")):
        return "From simulated traffic, not from a log."
    source = f"the log {Path(log_file).name}" if log_file else "a log"
    flights = f"{log['landings']:,} {flights_of(comparison['scenario'])}"
    return f"From {source}: {flights} on {count_of(log['days'], 'day', ',')}."


def overview(comparison: Comparison) -> Overview | None:
    """Return the amounts that would be saved or lost, or None where none is claimed."""
    if what_ifs := comparison.get("what_ifs"):
        return _of_what_ifs(what_ifs)
    if "flown" not in comparison:  # amounts are stated only for a delay that was measured
        return None
    if "shadow" in comparison:
        row = leading_trial(comparison)
        frozen = count_of(row["freeze_s"] / 60, "minute", ".3g")
        how = f"Run live on estimates, with the order fixed {frozen} before landing"
        return _of_saving(comparison, how, row["policy"], row["saving"])
    policy, saving = leading_saving(comparison) or ("", None)
    return _of_saving(comparison, "With arrival times known exactly", policy, saving)


def _of_saving(comparison: Comparison, how: str, policy: str, saving: Saving | None) -> Overview:
    if saving is None:
        return Overview(["No saving can be claimed from this log."], [], "")
    amounts, period = saved_amounts(saving), saving_period(comparison)
    currency = comparison["flown"]["costs"]["currency"]
    who = policy if policy.startswith(("the ", "your ")) else f"the rule {policy}"
    effect = _effect(amounts["minutes"], amounts["money"], currency, period, more_is_saved=True)
    units = _units(currency)
    figures = [Figure(rough_estimate(*amounts[key]), unit) for key, unit in units.items()]
    caption = f"Saved {period}, against the order that was flown. A negative figure is a loss."
    return Overview([f"{how}, {who} {effect}."], figures, caption)


def _of_what_ifs(what_ifs: list[WhatIfResult]) -> Overview:
    headlines = list(map(_what_if_headline, what_ifs))
    first, row = what_ifs[0], usual_of(what_ifs[0])
    if len(what_ifs) > 1 or row["change_minutes"] is None:
        return Overview(headlines, [], "")
    amounts, units = changed_amounts(row), _units(first["currency"])
    figures = [Figure(signed_amount(*amounts[key]), unit) for key, unit in units.items()]
    return Overview(headlines, figures, f"The change {PERIODS[first['per']]}, for all flights.")


def _what_if_headline(what_if: WhatIfResult) -> str:
    row, opening = usual_of(what_if), f"The change {named_change(what_if, quoted=True)}"
    if row["mean_wait_s"] is None:
        return f"{opening} would bring the runways to their capacity or past it."
    if row["change_minutes"] is None:
        return f"{opening} would let the runways clear traffic that they cannot clear today."
    amounts, period = changed_amounts(row), PERIODS[what_if["per"]]
    effect = _effect(amounts["minutes"], amounts["money"], what_if["currency"], period, False)
    return f"{opening} {effect}."


def _effect(
    minutes: Estimate, money: Estimate, currency: str, period: str, more_is_saved: bool
) -> str:
    """Return words such as "would save about 700 minutes of waiting and 58,000 EUR each day"."""
    signs = [clear_sign(value or 0, ends) for value, ends in (minutes, money)]
    size, price = (_two_digits(abs(value or 0)) for value, _ in (minutes, money))
    if size == "0":
        return "would not change the waiting"
    verb = "save" if ((minutes[0] or 0) > 0) == more_is_saved else "add"
    if not signs[0]:
        return (
            f"shows no clear gain or loss. The best estimate is that it would {verb} {size} "
            f"minutes of waiting {period}"
        )
    effect = f"would {verb} about {size} minutes of waiting {period}"
    if signs[1] != signs[0]:
        return effect
    return f"{effect}, {'worth' if verb == 'save' else 'at a cost of'} {price} {currency}"


def _two_digits(amount: float) -> str:
    return f"{round(significant(amount, 2), 1):,.10g}"


def _units(currency: str) -> dict[str, str]:
    return {
        "minutes": "minutes of waiting",
        "money": currency,
        "fuel_kg": "kg of fuel",
        "co2_kg": "kg of CO2",
    }


def verdict(comparison: Comparison) -> list[str]:
    """Return the first sentence on how far to trust the page of a log: that on its check."""
    if "replay" not in comparison:
        return []
    if not (flown := comparison.get("flown")):
        return ["The log has no entry times, so the model is not checked against a real delay."]
    figures = (
        f"It gives {flown['model_delay_s'] / 60:.1f} minutes for each arrival, where the log "
        f"measures a delay of {flown['measured_delay_s'] / 60:.1f}."
    )
    outcome = "passes" if flown["explained"] else "fails"
    return [f"The model {outcome} its check against the real flights. {figures}"]
