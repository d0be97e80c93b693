"""Whether a policy was tuned on the days that replay it."""

import numpy as np

from policysearch.errors import error_context
from policysearch.logs.reading import ArrivalLog
from policysearch.runways.model.policy import Policy
from policysearch.runways.model.scenario_file import FitFile


def days_seen(policy: Policy, log: ArrivalLog) -> str:
    """Return a sentence on whether the policy was tuned on the log's days."""
    with error_context(f"{policy.name}: scenario.fit"):
        period = FitFile.parse((policy.tuned_for or {}).get("fit") or {}).period
    if not (period and log.has_dates):
        return f"If {policy.name} was tuned on these same days, the result flatters it."
    first, last = np.array(period, "datetime64[s]")
    landings = log.landing_times
    seen = int(((first <= landings) & (landings <= last)).sum())
    dates = " to ".join(dict.fromkeys(moment[:10] for moment in period))
    tuned = f"{policy.name} was tuned on a log of {dates}"
    if not seen:
        return f"{tuned}, so it never saw these flights."
    share = "all" if seen == len(landings) else f"{seen:,} of the {len(landings):,}"
    return f"{tuned}, and {share} flights here are from that time, so the result flatters it."
