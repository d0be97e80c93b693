"""Which class pays for a tuned policy's order of landings."""

from policysearch.runways.report.rows import Rows, class_waits
from policysearch.studies.results import BEST


def who_pays(rows: Rows) -> str | None:
    """Return sentences on which class waits longest, and on any that first come serves sooner."""
    waits = {
        row["policy"]: {name: wait["mean_wait_s"] for name, wait in class_waits(row).items()}
        for row in rows
    }
    own, usual = waits[BEST], waits.get("first-come")
    if len(own) < 2:
        return None
    least, *_, most = sorted(own, key=own.__getitem__)
    spread = (
        f"With the tuned rule, {most} waits longest ({own[most]:.0f} s) and {least} least "
        f"({own[least]:.0f} s)."
    )
    if not usual:
        return spread
    losers = [f"{k} by {own[k] - usual[k]:.0f} s" for k in own if own[k] - usual[k] >= 0.5]
    if not losers:
        return f"{spread} No class waits longer than under first come."
    return f"{spread} Some wait longer than under first come: {', '.join(losers)}."
