"""The capacity envelope, in a sentence, a table and a plot."""

from itertools import cycle

from policysearch.files.display.figure import COLOURS, Plot
from policysearch.files.display.tables import Part, TextTable
from policysearch.runways.evaluation.results import Capacities, Envelope, EnvelopePoint
from policysearch.runways.report.plots import line_style


def envelope_parts(capacities: Capacities) -> list[Part]:
    envelopes = sorted(capacities["envelope"], key=_movements_in_all, reverse=True)
    shown = next((each for each in envelopes if not each["baseline"]), envelopes[0])
    name = f"the best baseline, {shown['policy']}," if shown["baseline"] else shown["policy"]
    first, even, last = shown["points"][0], _even_point(shown), shown["points"][-1]
    answer = (
        f"With neither kind's mean wait over {capacities['max_wait_s']:g} s, {name} serves "
        f"{first['arrivals_per_hour']:.1f} arrivals an hour, or {last['departures_per_hour']:.1f} "
        f"departures, or {even['arrivals_per_hour']:.1f} of each."
    )
    return [answer, _table(capacities, envelopes)]


def _even_point(envelope: Envelope) -> EnvelopePoint:
    return envelope["points"][len(envelope["points"]) // 2]


def _movements(point: EnvelopePoint) -> float:
    return point["arrivals_per_hour"] + point["departures_per_hour"]


def _movements_in_all(envelope: Envelope) -> float:
    """Return the sum over all mixes. At any one mix, policies may differ only by noise."""
    return sum(map(_movements, envelope["points"]))


def _half_width(point: EnvelopePoint) -> float:
    """Return the half-width of the interval of the larger of a point's two rates."""
    intervals = point["arrivals_ci95_per_hour"], point["departures_ci95_per_hour"]
    return max(high - low for low, high in filter(None, intervals)) / 2


def _table(capacities: Capacities, envelopes: list[Envelope]) -> TextTable:
    shares = (each["departures_per_hour"] / _movements(each) for each in envelopes[0]["points"])
    body = [
        [
            each["policy"],
            *(
                f"{x['arrivals_per_hour']:.1f}+{x['departures_per_hour']:.1f}"
                for x in each["points"]
            ),
            f"{max(map(_half_width, each['points'])):.2f}",
        ]
        for each in envelopes
    ]
    title = (
        f"{capacities['scenario']['name']}: arrivals+departures an hour, by the departures' share"
    )
    note = "± is the widest 95% interval of any rate in the row."
    own = [n for n, each in enumerate(envelopes) if not each["baseline"]]
    return TextTable(title, ["policy", *(f"{x:.0%}" for x in shares), "±"], body, note, own)


def envelope_plot(capacities: Capacities) -> Plot:
    plot, entries, colours = Plot(5.4), [], cycle(COLOURS)
    with plot.axes() as axes:
        for each in capacities["envelope"]:
            arrivals = [point["arrivals_per_hour"] for point in each["points"]]
            departures = [point["departures_per_hour"] for point in each["points"]]
            style = line_style(each["policy"], each["baseline"], colours)
            entries.append(
                (axes.plot(arrivals, departures, clip_on=False, **style)[0], each["policy"])
            )
        axes.set(xlabel="arrivals an hour", ylabel="departures an hour")
        axes.set_xlim(left=0)
        axes.set_ylim(bottom=0)
        limit = f"Neither kind's mean wait over {capacities['max_wait_s']:g} s"
        axes.set_title(limit, loc="right", fontsize="medium")
        plot.legend(entries)
    if cautions := capacities.get("warnings"):
        plot.caution(" ".join(cautions))
    return plot
