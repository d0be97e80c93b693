"""What a policy saves against the order that was flown, and when no saving can be claimed."""

import numpy as np

from policysearch.files.text import count_of
from policysearch.runtime.intervals import Interval, ratio_interval
from policysearch.runways.evaluation.flown import FlownLog
from policysearch.runways.evaluation.results import Saving
from policysearch.runways.evaluation.rows import interval_ends
from policysearch.runways.model.costs import WaitingCosts
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.long_run import RESOLUTION_S
from policysearch.runways.simulation.tally import Tally

# A rule gains on classes that were drawn at random, where the flown order cannot.
_MOST_UNTYPED = 0.1
# A rule may use every runway all day, so it could save all of the waiting beside a closed one.
_MOST_BESIDE_CLOSED = 0.05


def saving(flown: Tally, own: Tally, costs: WaitingCosts, arrivals: float) -> Saving:
    """Return what is saved on so many arrivals, with intervals that are paired by day."""

    def total(per_minute: np.ndarray) -> Interval:
        saved = flown.priced(per_minute).wait_beyond(own.priced(per_minute), weighted=True)
        return Interval(*(each * arrivals / 60 for each in saved))

    waited, fuel_per_min = flown.class_waits.sum(axis=0), np.array(costs.fuel_kg_per_min)
    share = ratio_interval(waited - own.class_waits.sum(axis=0), waited)
    minutes, money = total(np.ones(len(fuel_per_min))), total(np.array(costs.money_per_min))
    if (share.low <= 0 <= share.high) != (minutes.low <= 0 <= minutes.high):
        # A ratio is 0 only if its numerator is (Fieller), which the delta method can miss.
        flown_minutes = flown.wait().mean * arrivals / 60
        share = Interval(share.mean, minutes.half_width / flown_minutes)
    fuel, co2 = total(fuel_per_min), total(costs.co2_kg_per_kg * fuel_per_min)
    return {
        "arrivals": arrivals,
        "share": share.mean,
        "share_ci95": interval_ends(share),
        "minutes": minutes.mean,
        "minutes_ci95": interval_ends(minutes),
        "fuel_kg": fuel.mean,
        "fuel_ci95_kg": interval_ends(fuel),
        "co2_kg": co2.mean,
        "co2_ci95_kg": interval_ends(co2),
        "money": money.mean,
        "money_ci95": interval_ends(money),
    }


def obstacles(log: FlownLog, airport: Scenario) -> list[str]:
    """Return the reasons for which a gain on the flown order would be no gain of a better rule."""
    reasons, count, waits = [], log.use.usual, log.queue()
    if not log.as_flown().waits.mean() > RESOLUTION_S:
        return ["No aircraft queues in the model of this log, so there is nothing to save."]
    if (untyped := 1 - log.is_typed.mean()) > _MOST_UNTYPED:
        reasons.append(
            f"{untyped:.0%} of the aircraft have no known type, so a rule would gain by sorting "
            "classes that were drawn at random. Give --type-column, or --types."
        )
    beside_closed = waits[log.use.at_landings < count].sum() / waits.sum()
    if airport.runways != count:
        reasons.append(
            f"The policies land on {count_of(airport.runways, 'runway')} and the "
            f"log on {count}, so a gain would be that of the runways. Tune on the scenario that "
            "`fit --entry-column` writes without --runways."
        )
    elif beside_closed > _MOST_BESIDE_CLOSED:
        reasons.append(
            f"{beside_closed:.0%} of the queueing was while fewer than {count} runways were in "
            "use, and a rule would gain by using a closed one. Keep the hours in which all are "
            "open, with --from and --to."
        )
    return reasons


def limits(log: FlownLog, airport: Scenario, has_trial: bool) -> list[str]:
    """Return the sentences that must stand beside a saving."""
    sentences = [
        "The saving is the model's, in which no airspace is in the way. Studies against real "
        "controllers report up to about 30% of the delay, and often far less.",
        "In the trial every flight lands in its frozen place, and none goes around."
        if has_trial
        else "Due times are known exactly. An order that is fixed early, on estimates, can lose "
        "the whole gain.",
        "The scatter, or the delay of flights that meet no queue, is no part of it: no order "
        "removes that.",
    ]
    if airport.widest_shift > log.max_shift:
        sentences.append(
            f"A rule may move an aircraft {airport.widest_shift} places, where 95% of the flights "
            f"moved {log.max_shift} at most."
        )
    if airport.runways > 1:
        sentences.append(
            "A rule may send an aircraft to any runway, at no cost in flying time. The flown order "
            "gets the same freedom, so it may wait less here than in the check."
        )
    rates = "the scenario's [costs], and for what those leave out " if airport.costs else ""
    costs = f"Fuel and money are at {rates}EUROCONTROL's indicative rates."
    return [*sentences, costs, *log.log.delay_doubts]
