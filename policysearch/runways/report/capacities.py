"""Each policy's capacity, in a sentence and a table."""

from policysearch.files.display.tables import Part, TextTable, clear_sign, limited_estimate, percent
from policysearch.runways.evaluation.results import Capacities, CapacityRow
from policysearch.runways.report.advice import assumption_lines
from policysearch.runways.report.baselines import baseline_table
from policysearch.runways.report.envelopes import envelope_parts
from policysearch.runways.report.reading import reading_parts, scenario_sentence
from policysearch.runways.report.rows import flights_of, usual_row


def capacity_parts(capacities: Capacities, details: bool = False) -> list[Part]:
    rows = sorted(capacities["results"], key=lambda row: -row["capacity_per_hour"])
    warnings, limit = capacities.get("warnings", []), capacities["max_wait_s"]
    flights = flights_of(capacities["scenario"])
    opening: list[Part] = [_answer(rows, limit, flights), *warnings]
    if log := capacities.get("replay"):
        opening = [*warnings, *_log_answers(rows, limit, flights), *log["notes"]]
    if "envelope" in capacities:
        opening = [*envelope_parts(capacities), *warnings]
    tables = [_table(capacities, rows), baseline_table(rows)]
    if details:
        return [*opening, *tables, *assumption_lines(capacities["scenario"])]
    read = reading_parts(log, None) if log else [scenario_sentence(capacities["scenario"])]
    assumed = assumption_lines(capacities["scenario"], log["assumed"] if log else [])
    return [*opening, *(tables[1:] if "envelope" in capacities else tables), *read, *assumed]


def _answer(rows: list[CapacityRow], max_wait: float, flights: str) -> str:
    """Return a sentence on the best of the user's policies, or else on the best baseline."""
    row = next((row for row in rows if not row["baseline"]), rows[0])
    opening = f"At a mean wait of {max_wait:g} s"
    peak = "a day with a peak of " if "growth" in row else ""
    serves = f"serves {peak}{_capacity(row)} {flights} an hour"
    if row["baseline"]:
        return f"{opening}, the best baseline is {row['policy']}, which {serves}."
    gain = row["gain_per_hour"]
    change = f"{abs(gain):.2g} {'more' if gain > 0 else 'fewer'} than"
    if not clear_sign(gain, row["gain_ci95_per_hour"]) or abs(gain) < 0.01:
        change = "about as many as"
    rival = f"the best baseline ({row['best_baseline']})"
    return f"{opening}, {row['policy']} {serves}, {change} {rival}."


def _log_answers(rows: list[CapacityRow], max_wait: float, flights: str) -> list[str]:
    """Return a sentence on the usual rule, and one on the user's best or else the best of all."""
    best = next((row for row in rows if not row["baseline"]), rows[0])
    usual, sentences = usual_row(rows) or best, []
    for row in [best] if best is usual else [usual, best]:
        growth, ends = row["growth"], row["growth_ci95"]
        sign, more = (1, "more") if growth >= 1 else (-1, "less")
        share = percent(sign * (growth - 1), ends and sorted(sign * (end - 1) for end in ends))
        count = row.get("arrivals_per_day", row["arrivals"])
        period = "a day" if "arrivals_per_day" in row else "in all"
        sentences.append(
            f"Under {row['policy']} the mean wait reaches {max_wait:g} s with {share} {more} "
            f"traffic than the log's: {count:,.0f} {flights} {period}, in place of "
            f"{count / growth:,.0f}."
        )
    return sentences


def _capacity(row: CapacityRow) -> str:
    return limited_estimate(row["capacity_per_hour"], row["ci95_per_hour"])


def _table(capacities: Capacities, rows: list[CapacityRow]) -> TextTable:
    best = rows[0]["best_baseline"]
    body = [
        [
            row["policy"],
            _capacity(row) + (" exactly" if row["exact"] else ""),
            "best baseline"
            if row["baseline"] and row["policy"] == best
            else limited_estimate(row["gain_per_hour"], row["gain_ci95_per_hour"], "+"),
        ]
        for row in rows
    ]
    name, limit = capacities["scenario"]["name"], capacities["max_wait_s"]
    flights = flights_of(capacities["scenario"])
    title = f"{name}: {flights} an hour at a mean wait of {limit:g} s"
    header, note = ["policy", "capacity", f"vs {best}"], "± is a 95% interval."
    if "departures" in capacities["scenario"]:
        note += " The mix is the scenario's, and the wait is the mean over both kinds."
    if "growth" in rows[0]:
        whole, per_day = "log" if "replay" in capacities else "day", "arrivals_per_day" in rows[0]
        header += [f"× the {whole}", flights + (" a day" if per_day else "")]
        note += " The whole day is scaled, and a capacity is the rate of its peak."
        if log := capacities.get("replay"):
            note = f"{log['note']} A capacity is its busiest hour's flights, times the growth."
        for line, row in zip(body, rows, strict=True):
            growth = limited_estimate(row["growth"], row["growth_ci95"], decimals=3)
            line += [growth, f"{row['arrivals_per_day'] if per_day else row['arrivals']:,.0f}"]
    own = [n for n, row in enumerate(rows) if not row["baseline"]]
    return TextTable(title, header, body, note, own)
