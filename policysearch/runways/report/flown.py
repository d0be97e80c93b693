"""What a log with entry times measured, and the check of its delay, in sentences and tables."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest

from policysearch.files.display.tables import TextTable, limited_estimate
from policysearch.runways.evaluation.results import Delays, Flown

_MOST_DAYS = 32  # in a terminal; the page and the JSON have all


def check_tables(flown: Flown) -> list[TextTable]:
    days = dict(list(flown["by_day"].items())[:_MOST_DAYS])
    first = f"the first {len(days)} of {len(flown['by_day']):,}" if days != flown["by_day"] else ""
    by_day = [delay_table("day", days, first)] if len(days) > 1 else []
    where = (delay_table(kind, delays) for kind, delays in breakdowns(flown).items())
    return [check_table(flown), *by_day, *where]


def breakdowns(flown: Flown) -> dict[str, Mapping[str, Delays | None]]:
    """Return the delays by runway and by sector, if the log has several, and by hour."""
    kinds = {"runway": flown["by_runway"], "sector": flown["by_sector"]}
    return {k: delays for k, delays in kinds.items() if len(delays) > 1} | {
        "hour": flown["by_hour"]
    }


def misfit_table(flown: Flown) -> TextTable:
    """Tabulate the runways, sectors and hours at which a failed model is furthest off each way."""
    fewest = min(max(0.01 * flown["arrivals"], 20), flown["arrivals"] / 24)  # or chance would rule
    rows = []
    for kind, delays in breakdowns(flown).items():
        groups = {name: x for name, x in delays.items() if x and x["arrivals"] >= fewest}
        errors = {name: x["model_delay_s"] - x["measured_delay_s"] for name, x in groups.items()}
        ranked = sorted(errors, key=errors.__getitem__)
        for name in dict.fromkeys(ranked[-1:] + ranked[:1]):
            own = groups[name]
            figures = f"{own['measured_delay_s']:.0f}", f"{own['model_delay_s']:z.0f}"
            rows.append(
                [f"{kind} {name}", f"{own['arrivals']:,}", *figures, f"{errors[name]:+z.0f}"]
            )
    header = ["where", "flights", "measured", "modelled", "difference"]
    note = "Of the runways, the sectors of entry and the hours, these are the two extremes."
    title = "Where the check fails: mean delay in seconds"
    return TextTable(title, header, [] if flown["explained"] else rows, note)


def check_sentence(flown: Flown) -> str:
    measured, model = flown["measured_delay_s"], flown["model_delay_s"]
    opening = f"The log measures a delay of {measured:.0f} s for each arrival, and the model gives"
    if not flown["agrees"]:
        return f"{opening} {model:.0f} s, so the model does not explain this log's delay."
    if (share := flown["queue_share"]) is None:
        return f"{opening} {model:.0f} s."
    sentence = f"{opening} {model:.0f} s, of which {share:.0%} is queueing for the runway."
    if flown["explained"]:
        return sentence
    return (
        f"{sentence} Most of it is scatter, the delay of flights that meet no queue, so the "
        "agreement says little of the queue."
    )


def check_table(flown: Flown) -> TextTable:
    rows = [
        [name, limited_estimate(*value)]
        for name, value in {
            "measured": (flown["measured_delay_s"], flown["measured_ci95_s"]),
            "modelled": (flown["model_delay_s"], flown["model_ci95_s"]),
            "of which queue, in the flown order": (flown["queue_s"], flown["queue_ci95_s"]),
        }.items()
    ]
    rows.append(["of which scatter in flying time", f"{flown['scatter_s']:.0f}"])
    note = (
        "The queue comes from the gaps between landings, and is not fitted to the delay. The "
        "scatter is the measured delay of the flights that find no queue."
    )
    if (r := flown["daily_correlation"]) is not None:
        note += (
            f" From day to day the queue follows the measured delay with a correlation of {r:z.2f}."
        )
    if flown["measured_ci95_s"]:
        note += f" ± is a 95% interval over the {len(flown['by_day']):,} days."
    return TextTable("The check: mean delay in seconds", (), rows, note)


def delay_table(
    period: str, delays: Mapping[str, Delays | None], which: str = "", halved: bool = True
) -> TextTable:
    """Tabulate the groups that have traffic. If `halved`, many stand in two halves side by side."""
    rows = [
        [name, f"{own['measured_delay_s']:.0f}", f"{own['model_delay_s']:z.0f}", _pace(own["pace"])]
        for name, own in delays.items()
        if own
    ]
    header, half = [period, "measured", "modelled", "pace"], (len(rows) + 1) // 2
    if halved and len(rows) > 8:
        halves = zip_longest(rows[:half], rows[half:], fillvalue=[""] * len(header))
        header, rows = 2 * header, [left + right for left, right in halves]
    note = ""
    if period == "hour":
        note = "The pace is the gaps flown over the table's, so above 1 is slow."
    return TextTable(f"Delay by {period} in seconds{which and f': {which}'}", header, rows, note)


def _pace(pace: float | None) -> str:
    return "–" if pace is None else f"{pace:.2f}"


def flying_tables(flown: Flown, classes: Sequence[str]) -> list[TextTable]:
    """Tabulate the separations, the runways and the order that were flown."""
    cells = (
        [f"{seconds:.0f} ({pairs:,})" for seconds, pairs in zip(*row, strict=True)]
        for row in zip(flown["separation_s"], flown["pairs"], strict=True)
    )
    separations = TextTable(
        "Separations flown, in seconds",
        ["leader \\ follower", *classes],
        [[name, *row] for name, row in zip(classes, cells, strict=True)],
        "Each is the mean gap between aircraft that queued; the number of pairs is in brackets.",
    )
    columns = {what: flown.get(f"{what}_column") for what in ("entry", "bearing", "runway")}
    within = flown["moved_within"][: flown["max_shift"] + 1]
    rows = [
        *([f"{what} column", str(name)] for what, name in columns.items() if name),
        *([f"landings on {name}", f"{n:,}"] for name, n in flown["landings_by_runway"].items()),
        ["runways in use at once", str(flown["runways"])],
        ["landed in their due place", f"{within[0]:.1%}"],
        *([f"landed within {n} of it", f"{share:.1%}"] for n, share in enumerate(within) if n),
    ]
    return [separations, TextTable("How it was flown", (), rows)]
