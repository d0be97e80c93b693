"""What each baseline does, in a sentence."""

from collections.abc import Iterable

from policysearch.files.display.tables import TextTable
from policysearch.runways.evaluation.results import AS_FLOWN, CapacityRow, ComparisonRow

MEANINGS = {
    "coin": "Picks a runway at random.",
    "ultcap": "Picks at random, with the odds for each class that give the most capacity.",
    "best-split": "Picks at random, with the odds for each class that give the least wait.",
    "round-robin": "Takes the runways in turn.",
    "jll": "Join the least load: takes the runway whose queue ends first.",
    "jll+": "Join the least load, plus the separation: takes the runway where it lands soonest.",
    "jll-lookahead": "Join the least load, counting the wait of the next arrival too.",
    "paper-linear": "The rule of Bäuerle and others (2006), with its two tables exchanged.",
    "paper-linear-as-printed": "The rule of Bäuerle and others (2006), with its tables as printed.",
    "one-runway": "Lands every aircraft on the one runway, in order of arrival.",
    "first-come": "Lands the aircraft in order of arrival, each as soon as a runway can take it.",
    "arrivals-first": "Lets a departure go only if it does not delay the next arrival.",
    "in-turns": "Takes an arrival and a departure in turn, as long as both kinds wait.",
    "least-delay": "Lands next the aircraft that costs least time, its own and the others'.",
    "replan": "Finds the best order of the few aircraft that may move, anew before each landing.",
    "look-ahead": "Finds the best order of all aircraft in sight anew before each landing.",
    AS_FLOWN: "Lands the aircraft in the order in which the log's did.",
}


def baseline_table(rows: Iterable[ComparisonRow | CapacityRow]) -> TextTable:
    names = dict.fromkeys(row["policy"] for row in rows if row["baseline"])
    body = [[name, MEANINGS[name]] for name in names]
    return TextTable("The baselines: fixed rules to compare with", (), body, is_prose=True)
