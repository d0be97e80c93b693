"""Library calls leave the user's process as they found it."""

import gc
import logging
import os
import random
import re
import signal
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from importlib import import_module
from pathlib import Path
from unittest.mock import Mock

import matplotlib
import numpy as np
import pytest
from deap import creator
from threadpoolctl import threadpool_info, threadpool_limits

import policysearch
from benchmarks.flown_logs import Flying
from policysearch import InputError
from policysearch.files.display.figure import Plot
from policysearch.process_settings import ignored_warnings, importing_from, logger_level
from policysearch.runtime.lazy import one_thread_each
from policysearch.runtime.workers import Workers
from tests.helpers import ROOT, write

# What a library does to the process as it is first imported is its own affair.
LIBRARIES = "distributed", "joblib", "numba", "optuna", "scipy.stats", "sklearn.gaussian_process"
LOGGERS = "", "policysearch", "distributed", "tornado.application", "optuna", "matplotlib", "numba"


def settings():
    loggers = [logging.getLogger(name) for name in LOGGERS]
    return {
        "environment": dict(os.environ),
        "loggers": [(x.level, list(x.handlers), x.propagate, x.disabled) for x in loggers],
        "warnings": (list(warnings.filters), warnings.showwarning),
        "signals": [signal.getsignal(number) for number in signal.Signals],
        "blocked signals": signal.pthread_sigmask(signal.SIG_BLOCK, []),
        "numpy": (np.geterr(), np.get_printoptions()),
        "random": (random.getstate(), repr(np.random.get_state())),
        "matplotlib": dict(dict.items(matplotlib.rcParams)),  # which does not choose a backend
        "gc": (gc.isenabled(), gc.get_threshold(), bool(gc.get_freeze_count())),
        "paths": (list(sys.path), Path.cwd()),
        "interpreter": (sys.getswitchinterval(), sys.getrecursionlimit()),
        "streams and hooks": (sys.stdout, sys.stderr, sys.excepthook, sys.unraisablehook),
        "threads": {each["filepath"]: each["num_threads"] for each in threadpool_info()},
        "deap": dir(creator),
    }


@pytest.fixture
def users_process(short_runs):
    """A process whose settings are not those that the package would choose."""
    for name in LIBRARIES:
        import_module(name)
    with threadpool_limits(2):
        yield


def in_threads(*calls):
    with ThreadPoolExecutor(len(calls)) as threads:
        return [each.result() for each in [threads.submit(call) for call in calls]]


@pytest.mark.parametrize(
    "change",
    [
        one_thread_each,
        ignored_warnings,
        partial(logger_level, "optuna", logging.CRITICAL),
        partial(importing_from, "somewhere"),
        lambda: Plot().style(),
    ],
    ids=["threads", "warnings", "logger", "path", "matplotlib"],
)
def test_a_change_lasts_until_the_last_of_two_overlapping_blocks_ends(users_process, change):
    before = settings()
    with ThreadPoolExecutor(1) as other_thread, ExitStack() as second:
        first = ExitStack()
        other_thread.submit(first.enter_context, change()).result()
        second.enter_context(change())
        during = settings()
        other_thread.submit(first.close).result()
        assert settings() == during != before
    assert settings() == before


def test_calls_change_nothing_even_if_they_overlap_or_fail(users_process, no_report, monkeypatch):
    write("helper.py", "def square(x): return x * x")
    write("model.py", "def cost(p, seed):\n    import helper\n    return helper.square(p['x'])")
    write("own.toml", 'budget = 40\n[simulator]\nfunction = "model.py:cost"\nbounds = {x = [0, 1]}')
    log, before = write("log.csv", Flying().flights(1).text()), settings()
    compare = partial(policysearch.compare, "paper", rates=45, optimum=False, jobs=2)
    in_threads(partial(compare, plot="a.svg"), partial(compare, plot="b.svg"))
    policysearch.fit(log, "icao", entry_column="entered", steady=True)
    study = policysearch.tune(rates=45, budget=400, optimum=False, jobs=2)
    policysearch.history(study["folder"], "history.log")
    policysearch.export(study["best_file"], "python")
    assert policysearch.tune("own.toml", optimizers="ga", jobs=1)["finished"]
    monkeypatch.setattr("distributed.Client", Mock(side_effect=OSError("refused")))
    with pytest.raises(InputError, match="cannot reach"), Workers(2, scheduler="nowhere"):
        pass
    assert settings() == before


def test_warnings_and_levels_are_changed_in_one_file():
    """The command line's process is its own."""
    change = re.compile(r"catch_warnings|filterwarnings|simplefilter|set_verbosity|\)\.setLevel")
    files = [path for path in (ROOT / "policysearch").rglob("*.py") if path.parent.name != "cli"]
    users = [path.name for path in files if change.search(path.read_text("utf-8"))]
    assert users == ["process_settings.py"]
