"""Finds the folder of a study of a user's function, by making some of a folder's calls again."""

import logging
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from enum import Enum
from functools import cached_property
from itertools import chain, count, cycle, islice
from pathlib import Path
from statistics import median

import numpy as np

from policysearch.blackbox.call import Call, Outcome, gap
from policysearch.blackbox.call_log import call_logs, read_calls, with_parameters
from policysearch.blackbox.caller import Caller
from policysearch.blackbox.problem import FunctionProblem
from policysearch.blackbox.study import FunctionStudy
from policysearch.errors import InputError
from policysearch.runtime.deadline import Deadline, OutOfTime
from policysearch.runtime.lazy import one_thread_each
from policysearch.studies import run_folder
from policysearch.studies.run_folder import RESULT
from policysearch.studies.running import RunOptions

logger = logging.getLogger(__name__)

_Record = tuple[Call, Outcome]


class Match(Enum):
    """What repeated calls say of a folder. The value is what the user is told."""

    SAME = "Some of its calls were made again, and gave the same costs."
    DIFFERENT = "Some of its calls were made again, and gave other costs."
    RANDOM = "The simulator never repeats a cost, so a change to it would not have been noticed."
    UNKNOWN = "Its calls could not be made again, so a change would not have been noticed."


def choose_folder(
    study: FunctionStudy, out: Path | None, options: RunOptions
) -> tuple[Path, Match]:
    """Return `out`, or else the first of the study's numbered folders that is free or its own."""
    with ExitStack() as stack:
        repeater = _Repeater(study, options, stack)
        if out is not None:
            return out, _check_out_folder(out, study, repeater)
        first = run_folder.default_folder(study)
        for number in count(1):
            folder = first.with_name(f"{first.name}-{number}") if number > 1 else first
            is_finished, match = run_folder.finished_result(folder, study), repeater.match(folder)
            # A study file names one function, but one text from Python may be many closures.
            from_python = repeater.problem.source.given is not None
            in_doubt = match is Match.RANDOM or (match is Match.UNKNOWN and from_python)
            if match is not Match.DIFFERENT and not (is_finished and in_doubt):
                break
    return folder, match


def _check_out_folder(folder: Path, study: FunctionStudy, repeater: "_Repeater") -> Match:
    """Compare the function with `out`'s. If it has changed, refuse a finished study or warn."""
    run_folder.finished_result(folder, study)  # refuses other settings
    if (match := repeater.match(folder)) is not Match.DIFFERENT:
        return match
    if (folder / RESULT).exists() and run_folder.read_result(folder, study)["finished"]:
        raise run_folder.another_study(folder, repeater.evidence)
    logger.warning(  # a refusal would lose the work of a function that has only been mended
        "The simulator has changed since the study in %s began: %s. The search goes on from its "
        "earlier rounds; to begin again, give another --out.",
        *(folder, repeater.evidence),
    )
    with run_folder.locked(folder):  # so that no old cost is taken for the new function's
        for path in call_logs(folder):
            names = (path.with_name(f"calls-{number}.csv") for number in count(1))
            path.rename(next(name for name in names if not name.exists()))
    return match


class _Repeater:
    """Makes a sample of a folder's calls again, and compares their costs with those recorded."""

    def __init__(self, study: FunctionStudy, options: RunOptions, stack: ExitStack) -> None:
        self.problem, self._options, self._stack = study.problem(), options, stack
        self._repeats: dict[str, Outcome] = {}  # the folders of one seed begin with the same call
        self._is_repeatable = False  # known to give the same cost for the same call
        self.evidence = ""  # describes the last call whose cost differed

    @cached_property
    def _caller(self) -> Caller:
        self._stack.enter_context(one_thread_each())  # as in the study
        workers = self._stack.enter_context(replace(self._options, jobs=1).workers())
        caller = self.problem.caller(workers, Deadline(self._options.deadline), lambda note: None)
        return self._stack.enter_context(closing(caller))

    def match(self, folder: Path) -> Match:
        try:
            bounds, outputs = self.problem.bounds, self.problem.outputs
            logs = (read_calls(path.parent, bounds, outputs) for path in call_logs(folder))
            sample = _sample(list(with_parameters(chain(*logs), bounds)), self.problem)
            return self._compare(sample) if sample else Match.UNKNOWN
        except (InputError, OutOfTime):  # a saved result opens without its libraries or cluster
            return Match.UNKNOWN

    def _compare(self, sample: Sequence[_Record]) -> Match:
        """If costs differ, repeat the calls again to tell a changed function from a random one."""
        gaps = []
        for call, recorded in sample:
            if str(call) not in self._repeats:
                self._repeats[str(call)] = self._call(call)
            now = self._repeats[str(call)]
            if size := gap(now, recorded):
                self.evidence = f"a call that gave {recorded} now gives {now}, with {call}"
                gaps.append(size)
                if self._is_repeatable:
                    return Match.DIFFERENT
        if not gaps:
            return Match.SAME
        twice = islice(cycle(sample), max(len(sample), 4))  # fewer might agree by chance
        scatter = max(gap(self._repeats[str(call)], self._call(call)) for call, _ in twice)
        self._is_repeatable = not scatter
        # A random function counts as changed only if its costs moved far beyond their scatter.
        return Match.DIFFERENT if median(gaps) > 10 * scatter else Match.RANDOM

    def _call(self, call: Call) -> Outcome:
        ((_, outcome),) = self._caller([call], timed=False)
        return outcome


def _sample(records: Sequence[_Record], problem: FunctionProblem) -> list[_Record]:
    """Return the calls to repeat. Past two, they take at most 5 s or a twentieth of the study."""
    # With the same function, an error may not recur, and a slow call may now be timed out.
    records = [
        (call, outcome)
        for call, outcome in records
        if not math.isnan(outcome.cost)
        and outcome.seconds < problem.timeout_s / 2
        and problem.region.allows(call.parameters)
    ]
    left_s = max(5.0, sum(outcome.seconds for _, outcome in records) / 20)
    sample: list[_Record] = []
    for number in dict.fromkeys(_most_revealing(records, problem)) if records else ():
        if (left_s := left_s - records[number][1].seconds) > 0 or len(sample) < 2:
            sample.append(records[number])
    return sample


def _most_revealing(records: Sequence[_Record], problem: FunctionProblem) -> Iterator[int]:
    """Yield the numbers of the calls in which a change is likeliest to show, or to matter."""
    yield 0
    rows = [tuple(problem.bounds.shares(call.parameters)) for call, _ in records]
    shares, tries = np.array(rows), Counter(rows)
    costs = np.array(
        [problem.sign * each.cost if not each.failure else np.inf for _, each in records]
    )
    # A call of the winner, which is the point that was tried most.
    best = min(range(len(rows)), key=lambda n: (-tries[rows[n]], costs[n]))
    yield best

    # The nearest call that a constraint ruled out, in case that has been loosened.
    ruled_out = np.flatnonzero(np.isinf(costs))
    if ruled_out.size:
        yield int(ruled_out[np.abs(shares[ruled_out] - shares[best]).sum(axis=1).argmin()])

    # Then few calls that between them have each choice, and each fifth of each range.
    parts = np.array([len(each.choices or range(5)) for each in problem.bounds.free.values()])
    part = np.minimum(shares * parts, parts - 1).astype(int)
    unseen = (part != part[0]) & (part != part[best])
    while unseen.any():
        number = int(unseen.sum(axis=1).argmax())
        yield number
        unseen &= part != part[number]
