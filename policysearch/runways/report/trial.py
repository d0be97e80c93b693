"""A shadow trial: its answer, its table and its plot."""

from itertools import cycle, groupby

import numpy as np

from policysearch.files.display.figure import COLOURS, Plot
from policysearch.files.display.tables import TextTable, clear_sign
from policysearch.files.text import count_of
from policysearch.runways.evaluation.results import AS_FLOWN, Comparison, ShadowRow
from policysearch.runways.model.live import USUAL_FREEZE_S
from policysearch.runways.report.plots import line_style
from policysearch.runways.report.rows import kind_waits, rate_text, wait_text
from policysearch.runways.report.savings import percent_saved, saving_sentence

EXACT_TIMES = (
    "All this assumes that due times are known exactly. To see what is left on estimates, run "
    "compare with --estimate-error, or a replay with --outer-column."
)


def _by_policy(comparison: Comparison) -> list[list[ShadowRow]]:
    """Return each policy's rows at the heaviest rate, from the shortest freeze on."""
    rate = max((row["arrivals_per_hour"] for row in comparison["shadow"]), default=0)
    rows = (row for row in comparison["shadow"] if row["arrivals_per_hour"] == rate)
    return [list(own) for _, own in groupby(rows, key=lambda row: row["policy"])]


def _leading(rows: list[ShadowRow]) -> ShadowRow:
    return min(rows, key=lambda row: abs(row["freeze_s"] - USUAL_FREEZE_S))


def _minutes(row: ShadowRow) -> str:
    return count_of(row["freeze_s"] / 60, "minute", ".3g")


def _against(comparison: Comparison) -> str:
    name = comparison["trial"]["against"]
    return "the order that was flown" if name == AS_FLOWN else f"{name} without a sequencer"


def _own_policies(comparison: Comparison) -> list[list[ShadowRow]]:
    """Return the rows of each of the user's policies, the best first, or of the best baseline."""
    everyone = sorted(_by_policy(comparison), key=lambda rows: _leading(rows)["mean_wait_s"])
    return [rows for rows in everyone if not rows[0]["baseline"]] or everyone[:1]


def leading_trial(comparison: Comparison) -> ShadowRow:
    return _leading(_own_policies(comparison)[0])


def trial_sentences(comparison: Comparison) -> list[str]:
    sentences = []
    for rows in _own_policies(comparison):
        row = _leading(rows)
        opening = (
            f"In the shadow trial, with the order frozen {_minutes(row)} ahead, {row['policy']}"
        )
        if saving := row["saving"]:
            sentences.append(saving_sentence(comparison, opening, saving, _against(comparison)))
            sentences += _how_late(rows)
        else:
            sentences.append(f"{opening} waits {wait_text(row)} s.")
    return sentences


def _how_late(rows: list[ShadowRow]) -> list[str]:
    """Say up to which freeze there is a clear saving, or else a likely one."""
    savings = [saving for row in rows if (saving := row["saving"])]
    likely = [each["share"] >= 0.005 for each in savings]
    clear = [clear_sign(each["share"], each["share_ci95"]) > 0 for each in savings]
    holding = [n for n, holds in enumerate(clear if any(clear) else likely) if holds]
    if not holding:
        sentence = f"No freeze shows a saving, not even {_minutes(rows[0])} ahead."
        return [sentence] if len(rows) > 1 else []
    last = holding[-1]
    opening = "The saving holds" if any(clear) else "A saving is likely, but not shown clearly,"
    sentence = f"{opening} if the order can still change {_minutes(rows[last])} before landing"
    if last == len(rows) - 1:
        return [f"{sentence}; no earlier freeze was tried."]
    fate = "is no longer clear" if likely[last + 1] else "is gone"
    return [f"{sentence}. Frozen {_minutes(rows[last + 1])} ahead, it {fate}."]


def trial_table(comparison: Comparison, brief: bool = False) -> TextTable:
    rows, trial = comparison["shadow"], comparison["trial"]
    if brief:
        rows = [row for own in _own_policies(comparison) for row in own]
    has_rates = len({row["arrivals_per_hour"] for row in rows}) > 1
    header = ["policy", *(["an hour"] if has_rates else []), "frozen, minutes", "mean wait, s"]
    header += [*kind_waits(rows[0]), "saving"]
    body = [
        [
            row["policy"],
            *([rate_text(row["arrivals_per_hour"])] if has_rates else []),
            f"{row['freeze_s'] / 60:.3g}",
            wait_text(row),
            *map(wait_text, kind_waits(row).values()),
            percent_saved(row["saving"]) if row["saving"] else "–",
            f"{row['place_changes']:.1f}",
        ]
        for row in rows
    ]
    errors = []
    if (outer := trial["outer_error_s"]) is not None:
        errors.append(f"by {outer:.0f} s at the outer fix")
    if trial["estimate_error_s"] or not errors:
        by = "by a further" if errors else "by"
        errors.append(f"{by} {trial['estimate_error_s']:g} s, 15 minutes ahead")
    note = (
        f"The sequencer plans once a minute, on {trial['arrivals']:,} flights. Its estimates are "
        f"off {' and '.join(errors)} (one standard deviation). Savings are of the queueing under "
        f"{_against(comparison)}. Changes of place are a flight's, before it is frozen."
    )
    if outer is not None:
        note += " The sequencer is told each flight's route, to correct it by."
    marked = [n for n, row in enumerate(rows) if not row["baseline"]]
    title = "The shadow trial: the live sequencer on what was known at the time"
    return TextTable(title, [*header, "changes of place"], body, note, marked)


def trial_plot(comparison: Comparison) -> Plot | None:
    """Plot each policy's saving against the freeze, or return None if no saving is claimed."""
    policies = [rows for rows in _by_policy(comparison) if rows[0]["saving"]]
    if not policies:
        return None
    plot, entries, colours = Plot(3.8), [], cycle(COLOURS)
    with plot.axes() as axes:
        for rows in policies:
            savings = [saving for row in rows if (saving := row["saving"])]
            minutes = [row["freeze_s"] / 60 for row in rows]
            shares = 100 * np.array([each["share"] for each in savings])
            ends = 100 * np.array([each["share_ci95"] or [each["share"]] * 2 for each in savings])
            name, is_baseline = rows[0]["policy"], rows[0]["baseline"]
            bars = None if is_baseline else abs(ends.T - shares)
            style = line_style(name, is_baseline, colours)
            line = axes.errorbar(minutes, shares, bars, elinewidth=0.8, capsize=3, **style)
            entries.append((line[0], name))
        axes.axhline(0, color="black", linewidth=1)
        axes.set_xticks(minutes, [f"{each:.3g}" for each in minutes])
        axes.set_xlabel("minutes before landing at which the order is frozen")
        axes.set_ylabel(f"queueing saved against\n{comparison['trial']['against']}, %")
        plot.legend(entries)
    return plot
