"""Which class pays for a tuned policy's order of landings."""

from policysearch.runways.evaluation.results import Wait
from policysearch.runways.report.rows import Rows, class_waits
from policysearch.studies.results import BEST


def who_pays(rows: Rows) -> str | None:
    """Return sentences on which class waits longest, and on any that first come serves sooner."""
    waits = {row["policy"]: class_waits(row) for row in rows}
    own = {name: wait["mean_wait_s"] for name, wait in waits[BEST].items()}
    usual = waits.get("first-come")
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
        return f"{spread} No class clearly waits longer than under first come."
    return f"{spread} Some wait longer than under first come: {', '.join(losers)}."


def _is_clearly_longer(wait: Wait, other: Wait) -> bool:
    ends, theirs = wait["ci95_s"], other["ci95_s"]
    overlap = ends and theirs and ends[0] <= theirs[1]
    return wait["mean_wait_s"] - other["mean_wait_s"] >= 0.5 and not overlap
