"""A tuned order of landings: which class pays for it, and what looking ahead would gain."""

import math

from policysearch.runways.evaluation.results import Comparison, ComparisonRow, Wait, objective_wait
from policysearch.runways.model.families.plan import PLAN
from policysearch.runways.model.scenario_file import embedded_scenario
from policysearch.runways.report.answers import change_words
from policysearch.runways.report.rows import NO_WAIT, Rows, class_waits, wait_text
from policysearch.studies.results import BEST


def who_pays(rows: Rows) -> str | None:
    """Return sentences on which class waits longest, and on any the usual rule serves sooner."""
    waits = {row["policy"]: class_waits(row) for row in rows}
    own = {name: wait["mean_wait_s"] for name, wait in waits[BEST].items()}
    rule = "in-turns" if "in-turns" in waits else "first-come"
    usual, name_of_usual = waits.get(rule), rule.replace("first-come", "first come")
    if len(own) < 2:
        return None
    least, *_, most = sorted(own, key=own.__getitem__)
    spread = (
        f"With the tuned rule, {most} waits longest ({own[most]:.0f} s) and {least} least "
        f"({own[least]:.0f} s)."
    )
    if not usual:
        return spread
    losers = [
        f"{name} by {own[name] - usual[name]['mean_wait_s']:.0f} s"
        for name, wait in waits[BEST].items()
        if _is_clearly_longer(wait, usual[name])
    ]
    if not losers:
        return f"{spread} No class clearly waits longer than under {name_of_usual}."
    return f"{spread} Some wait longer than under {name_of_usual}: {', '.join(losers)}."


def against_look_ahead(comparison: Comparison, rows: Rows) -> list[str]:
    """Say how a tuned rule stands against look-ahead, and whether to tune a plan."""
    own = next(row for row in rows if not row["baseline"])
    if not (ahead := _look_ahead(rows)):
        return []
    scenario = embedded_scenario(comparison["scenario"])
    sight, window = max(scenario.sight, scenario.window_size), scenario.window_size
    name = f"look-ahead, which plans for the next {sight} aircraft"
    wait, theirs = objective_wait(own), objective_wait(ahead)
    if theirs is None:
        return [f"At this traffic {name}, is {NO_WAIT[ahead['verdict']]}."]
    if wait is None:
        sentence = f"The baseline {name}, waits {wait_text(theirs)} s."
    elif own["best_baseline"] == ahead["policy"]:  # the answer's first sentence has compared them
        sentence = f"A rule sees only the next {window} aircraft, where look-ahead sees {sight}."
    else:
        gap = wait["mean_wait_s"] - theirs["mean_wait_s"]
        halves = [x["ci95_s"][1] - x["mean_wait_s"] for x in (wait, theirs) if x["ci95_s"]]
        half = math.hypot(*halves)
        sentence = f"It waits {change_words(gap, [gap - half, gap + half], wait)} {name}."
    advice = " With that foresight, --family plan would wait less." if plan_would_gain(rows) else ""
    return [sentence + advice]


def plan_would_gain(rows: Rows) -> bool:
    """Return whether a tuned plan would wait over 1% less than the tuned rule of these rows.

    Its price usually closes half of the gap from look-ahead to hindsight, or more.
    """
    own, ahead = next(row for row in rows if not row["baseline"]), _look_ahead(rows)
    if not (ahead and (theirs := objective_wait(ahead))):
        return False
    gap = ahead.get("above_hindsight") or 0
    expected, wait = theirs["mean_wait_s"] * (1 + gap / 2) / (1 + gap), objective_wait(own)
    return wait is None or expected < 0.99 * wait["mean_wait_s"]


def _look_ahead(rows: Rows) -> ComparisonRow | None:
    return next((row for row in rows if row["baseline"] and row["policy"] == PLAN.origin), None)


def _is_clearly_longer(wait: Wait, other: Wait) -> bool:
    ends, theirs = wait["ci95_s"], other["ci95_s"]
    overlap = ends and theirs and ends[0] <= theirs[1]
    return wait["mean_wait_s"] - other["mean_wait_s"] >= 0.5 and not overlap
