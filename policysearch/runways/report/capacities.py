"""Each policy's capacity, in a sentence and a table."""

from policysearch.files.display.tables import Part, TextTable, clear_sign, limited_estimate
from policysearch.runways.evaluation.results import Capacities, CapacityRow
from policysearch.runways.report.advice import assumption_lines
from policysearch.runways.report.baselines import baseline_table


def capacity_parts(capacities: Capacities) -> list[Part]:
    rows = sorted(capacities["results"], key=lambda row: -row["capacity_per_hour"])
    return [
        _answer(rows, capacities["max_wait_s"]),
        *capacities.get("warnings", []),
        _table(capacities, rows),
        baseline_table(rows),
        *assumption_lines(capacities["scenario"]),
    ]


def _answer(rows: list[CapacityRow], max_wait: float) -> str:
    """Return a sentence on the best of the user's policies, or else on the best baseline."""
    row = next((row for row in rows if not row["baseline"]), rows[0])
    opening, peak = f"At a mean wait of {max_wait:g} s", "a day with a peak of " * ("growth" in row)
    serves = f"serves {peak}{_capacity(row)} arrivals an hour"
    if row["baseline"]:
        return f"{opening}, the best baseline is {row['policy']}, which {serves}."
    gain = row["gain_per_hour"]
    change = f"{abs(gain):.2g} {'more' if gain > 0 else 'fewer'} than"
    if not clear_sign(gain, row["gain_ci95_per_hour"]) or abs(gain) < 0.01:
        change = "about as many as"
    rival = f"the best baseline ({row['best_baseline']})"
    return f"{opening}, {row['policy']} {serves}, {change} {rival}."


def _capacity(row: CapacityRow) -> str:
    return limited_estimate(row["capacity_per_hour"], row["ci95_per_hour"])


def _table(capacities: Capacities, rows: list[CapacityRow]) -> TextTable:
    best = rows[0]["best_baseline"]
    body = [
        [
            row["policy"],
            _capacity(row) + " exactly" * row["exact"],
            "best baseline"
            if row["baseline"] and row["policy"] == best
            else limited_estimate(row["gain_per_hour"], row["gain_ci95_per_hour"], "+"),
        ]
        for row in rows
    ]
    name, limit = capacities["scenario"]["name"], capacities["max_wait_s"]
    title = f"{name}: arrivals an hour at a mean wait of {limit:g} s"
    header, note = ["policy", "capacity", f"vs {best}"], "± is a 95% interval."
    if "growth" in rows[0]:
        header += ["× the day", "arrivals a day"]
        note += " The whole day is scaled, and a capacity is the rate of its peak."
        for line, row in zip(body, rows, strict=True):
            growth = limited_estimate(row["growth"], row["growth_ci95"], decimals=3)
            line += [growth, f"{row['arrivals_per_day']:,.0f}"]
    own = [n for n, row in enumerate(rows) if not row["baseline"]]
    return TextTable(title, header, body, note, own)
