"""What-ifs in sentences and tables."""

from itertools import starmap

from policysearch.files.display.tables import (
    Part,
    TextTable,
    clear_sign,
    limited_estimate,
    rough_estimate,
)
from policysearch.runways.evaluation.results import (
    Comparison,
    ComparisonRow,
    WhatIfResult,
    WhatIfRow,
)
from policysearch.runways.model.costs import LATE_AFTER_S
from policysearch.runways.model.departures import KINDS
from policysearch.runways.report.rows import (
    NO_WAIT,
    Estimate,
    kind_waits,
    notable_rows,
    usual_row,
    wait_text,
)

PERIODS = {
    "hour": "each hour",
    "day": "each day",
    "date": "on each of those dates",
    "log": "over the whole log",
}


def changed_amounts(row: WhatIfRow) -> dict[str, Estimate]:
    return {
        "minutes": (row["change_minutes"], row["change_minutes_ci95"]),
        "fuel_kg": (row["change_fuel_kg"], row["change_fuel_ci95_kg"]),
        "co2_kg": (row["change_co2_kg"], row["change_co2_ci95_kg"]),
        "money": (row["change_money"], row["change_money_ci95"]),
    }


def usual_of(what_if: WhatIfResult) -> WhatIfRow:
    """Return the row of the rule that stands for the airport as it is run."""
    row = usual_row(what_if["results"])
    assert row
    return row


def unchanged_row(comparison: Comparison, row: WhatIfRow) -> ComparisonRow | None:
    """Return the row that this one's change is measured from."""
    key = row["against"], row["baseline"]
    return next((x for x in comparison["results"] if (x["policy"], x["baseline"]) == key), None)


def what_if_parts(comparison: Comparison) -> list[Part]:
    if not (what_ifs := comparison.get("what_ifs")):
        return []
    answers = (part for x in what_ifs for part in ("", *_answer(comparison, x)))
    parts: list[Part] = [*what_if_cautions(comparison), *answers, *what_if_tables(comparison)]
    return parts[1:] if parts[0] == "" else parts


def brief_what_if_parts(comparison: Comparison) -> list[Part]:
    """Return the sentences on one what-if, or on several a sentence each and what they cost."""
    if not (what_ifs := comparison.get("what_ifs")):
        return []
    costs: list[Part] = [_amount_table(comparison)] if len(what_ifs) > 1 else []
    return [*what_if_cautions(comparison), *what_if_answers(comparison), *costs, ""]


def what_if_cautions(comparison: Comparison) -> list[str]:
    """Return what must be said before any difference."""
    cautions = [each for what_if in comparison["what_ifs"] for each in what_if["warnings"]]
    if (flown := comparison.get("flown")) and not flown["explained"]:
        failure = (
            f"The model does not explain this log's delay: it gives {flown['model_delay_s']:.0f} "
            f"s, of which {flown['queue_s']:.0f} s are queueing, where "
            f"{flown['measured_delay_s']:.0f} s were measured. So do not trust these differences."
        )
        cautions.insert(0, failure)
    if "replay" in comparison and not flown:  # its warnings stand in for that check
        cautions[:0] = comparison.get("warnings", [])
    return cautions


def what_if_answers(comparison: Comparison) -> list[str]:
    """Return the first sentence on each what-if, or all of them if there is only one."""
    answers = [_answer(comparison, each) for each in comparison["what_ifs"]]
    return answers[0] if len(answers) == 1 else [sentences[0] for sentences in answers]


def named_change(what_if: WhatIfResult, quoted: bool = False) -> str:
    """Return a what-if's name, with its changes in words unless those are its name."""
    words = "; ".join(what_if["changes"]) or "no change"
    name = f"“{what_if['name']}”" if quoted else what_if["name"]
    return name if what_if["name"] == words else f"{name} ({words})"


def _answer(comparison: Comparison, what_if: WhatIfResult) -> list[str]:
    row = usual_of(what_if)
    opening = f"What if {named_change(what_if)}: under {row['policy']}"
    change, before = row["change_s"], unchanged_row(comparison, row)
    if row["mean_wait_s"] is None:
        return [f"{opening} there is no mean wait ({NO_WAIT[row['verdict']]}).", *_best(what_if)]
    if change is None or before is None:
        wait = f"{opening} the mean wait is {_wait(row)} s, and without the change it has none."
        return [wait, *_best(what_if)]
    if max(abs(change), abs(row["change_minutes"] or 0)) < 0.05:
        return [f"{opening} the mean wait stays at {_wait(row)} s.", *_best(what_if)]
    ends = row["change_ci95_s"]
    movement = {
        1: f"rises by {_size(change, ends)}",
        0: f"shows no clear change: {_signed(change, ends)}",
        -1: f"falls by {_size(change, ends)}",
    }[clear_sign(change, ends)]
    old = f"{before['mean_wait_s']:,.0f}"
    if row["against"] != row["policy"]:
        old += f" under {row['against']}"
    return [
        f"{opening} the mean wait {movement} s, from {old} to {row['mean_wait_s']:,.0f} s.",
        *_by_kind(row, before),
        _amounts(what_if, row),
        *filter(None, [" ".join(_details(comparison, row, before))]),
        *_best(what_if),
    ]


def _by_kind(row: WhatIfRow, before: ComparisonRow) -> list[str]:
    old, new = kind_waits(before), kind_waits(row)
    if not old.keys() == new.keys() == set(KINDS):
        return []
    arrivals, departures = (f"{wait_text(old[x])} to {wait_text(new[x])} s" for x in KINDS)
    return [f"Arrivals go from {arrivals}, and departures from {departures}."]


def _amounts(what_if: WhatIfResult, row: WhatIfRow) -> str:
    minutes, fuel, _, money = starmap(signed_amount, changed_amounts(row).values())
    return (
        f"{PERIODS[what_if['per']].capitalize()} that is {minutes} minutes of waiting, {fuel} kg "
        f"of fuel and {money} {what_if['currency']}."
    )


def _details(comparison: Comparison, row: WhatIfRow, before: ComparisonRow) -> list[str]:
    sentences = []
    if hour := row["worst_hour"]:
        sentences.append(
            f"The hour from {hour['hour']} changes most, by "
            f"{_signed(hour['change_s'], hour['change_ci95_s'])} s to {hour['mean_wait_s']:,.0f} s."
        )
    old, more = before.get("late_share") or 0, row["change_late_share"] or 0
    if max(old, old + more) >= 0.0005:
        sentences.append(
            f"Flights that wait over {_late_minutes(comparison)} minutes go from {old:.1%} to "
            f"{old + more:z.1%}."
        )
    if row["recovery_s"] is not None:
        sentences.append(
            f"The queue is back to what it would have been {_minutes(row)} minutes after the end."
        )
    return sentences


def _best(what_if: WhatIfResult) -> list[str]:
    """Return a sentence on each of the user's policies, or else on the best baseline."""
    usual, rows = usual_of(what_if), what_if["results"]
    best = [x for x in rows if x["baseline"] and x["policy"] == x["best_baseline"]]
    sentences = []
    for row in [x for x in rows if not x["baseline"]] or [x for x in best if x is not usual]:
        name = f"The best baseline, {row['policy']}," if row["baseline"] else row["policy"]
        if row["mean_wait_s"] is None:
            sentences.append(f"{name} has no mean wait ({NO_WAIT[row['verdict']]}).")
            continue
        sentence = f"{name} then waits {_wait(row)} s"
        back, ends = row["taken_back_s"], row["taken_back_ci95_s"]
        if back is not None and (extra := usual["change_s"]):
            size = _size(back, ends)
            sentence += {
                1: f", and takes back {size} s of the extra delay ({back / extra:.0%})",
                0: f", and takes back no clear part of the extra delay ({_signed(back, ends)} s)",
                -1: f", but the change costs it {size} s more than the usual rule",
            }[clear_sign(back, ends)]
        elif row["change_s"]:
            sentence += f", a change of {_signed(row['change_s'], row['change_ci95_s'])} s"
        sentences.append(f"{sentence}.")
    return sentences


def what_if_tables(comparison: Comparison) -> list[TextTable]:
    return [_wait_table(comparison), _amount_table(comparison), _by_policy(comparison)]


def _wait_table(comparison: Comparison) -> TextTable:
    """Tabulate what each what-if does to the waits under the airport's usual rule."""
    what_ifs, body = comparison["what_ifs"], []
    for what_if in what_ifs:
        row = usual_of(what_if)
        share, ends = row["change_late_share"], row["change_late_share_ci95"]
        late = _signed(share and 100 * share, ends and [100 * end for end in ends])
        worst = row["worst_hour"]
        hour = f"{worst['hour']}, {worst['change_s']:+,.0f} s" if worst else "–"
        body.append([what_if["name"], _change(row), late, hour, _minutes(row)])
    header = ["what if", "mean wait, s", "late, % of flights", "worst hour", "recovery, min"]
    kept = [n for n in range(len(header)) if n < 2 or any(line[n] != "–" for line in body)]
    header, *body = ([line[n] for n in kept] for line in (header, *body))
    rules = " or ".join(dict.fromkeys(usual_of(each)["policy"] for each in what_ifs))
    note = (
        f"Late flights wait over {_late_minutes(comparison)} minutes. ± is a 95% interval, paired "
        "with the same traffic without the change."
    )
    return TextTable(f"The changes side by side, under {rules}", header, body, note)


def _amount_table(comparison: Comparison) -> TextTable:
    what_ifs = comparison["what_ifs"]
    body = [
        [
            x["name"],
            PERIODS[x["per"]],
            *starmap(signed_amount, changed_amounts(usual_of(x)).values()),
        ]
        for x in what_ifs
        if usual_of(x)["change_s"] is not None
    ]
    header = ["what if", "", "minutes", "fuel, kg", "CO2, kg", what_ifs[0]["currency"]]
    return TextTable("What that costs, for all flights together", header, body)


def _by_policy(comparison: Comparison) -> TextTable:
    body, marked = list[list[str]](), []
    for what_if in comparison["what_ifs"]:
        for n, row in enumerate(notable_rows(what_if["results"])):
            if not row["baseline"]:
                marked.append(len(body))
            back = limited_estimate(row["taken_back_s"], row["taken_back_ci95_s"], decimals=1)
            wait = NO_WAIT.get(row["verdict"]) or _wait(row)
            body.append(["" if n else what_if["name"], row["policy"], wait, _change(row), back])
    header = ["what if", "policy", "mean wait", "change", "taken back"]
    note = (
        "A policy takes back what the change costs the usual rule, less what it costs the policy."
    )
    is_of_use = len(body) > len(comparison["what_ifs"])
    title = "Each policy with the changes: waits in seconds"
    return TextTable(title, header, body if is_of_use else [], note, marked)


def _late_minutes(comparison: Comparison) -> str:
    return f"{comparison['scenario'].get('costs', {}).get('late_after_s', LATE_AFTER_S) / 60:.3g}"


def _wait(row: ComparisonRow) -> str:
    return limited_estimate(row["mean_wait_s"], row["ci95_s"], decimals=1)


def _change(row: WhatIfRow) -> str:
    return NO_WAIT.get(row["verdict"]) or _signed(row["change_s"], row["change_ci95_s"])


def _signed(value: float | None, ends: list[float] | None) -> str:
    return limited_estimate(value, ends, "+", decimals=1)


def _size(value: float, ends: list[float] | None) -> str:
    """Return a difference without its sign, for a sentence whose verb gives that."""
    if value < 0:
        value, ends = -value, ends and [-ends[1], -ends[0]]
    return limited_estimate(value, ends, decimals=1)


def signed_amount(value: float | None, ends: list[float] | None) -> str:
    """Return a signed amount, with the ends of its interval if one side is far longer."""
    if value is None:
        return "–"
    sign = "+" if value > 0 else ""
    low, high = ends or (value, value)
    shorter, longer = sorted([value - low, high - value])
    if longer <= max(2 * shorter, abs(value) / 100):
        return sign + rough_estimate(value, ends and [-longer, longer])
    return "{}{} ({} to {})".format(sign, *(rough_estimate(x, None) for x in (value, low, high)))


def _minutes(row: WhatIfRow) -> str:
    seconds, ends = row["recovery_s"], row["recovery_ci95_s"]
    return limited_estimate(seconds and seconds / 60, ends and [x / 60 for x in ends], decimals=1)
