"""Each test's first log is read once more, with every title replaced by a meaningless one."""

import logging
import re
from functools import cache

import numpy as np
import pytest

from policysearch import InputError, load_scenario
from policysearch.api.logs import read_arrivals
from policysearch.logs.moments import parse_moment
from tests.helpers import write

load_preset = cache(load_scenario)


def load_once(scenario):
    return load_preset(scenario) if isinstance(scenario, str) else load_scenario(scenario)


def without_titles(text, options):
    """Return the log and its options with the titles qa, qb and so on, or None for no header."""
    header, _, rows = text.partition("\n")
    delimiter = ";" if ";" in header else ","
    titles = [title.strip().lower() for title in header.split(delimiter)]
    has_title_block = delimiter not in header and delimiter in rows
    if has_title_block or any(map(parse_moment, titles)):
        return None
    names = [f"q{letter}" for letter, _ in zip("abcdefghijk", titles, strict=False)]
    new = dict(zip(titles, names, strict=True))

    def renamed(setting):
        return re.sub(r"(?<![^+])[^+!=]+", lambda name: new.get(name[0].lower(), name[0]), setting)

    columns = {key: renamed(name) for key, name in options.items() if "_column" in key and name}
    where = [renamed(each) for each in np.atleast_1d(options.get("where") or [])]
    return f"{delimiter.join(names)}\n{rows}", options | columns | {"where": where}


def assert_not_wrong_in_silence(log, text, scenario, options):
    try:
        blind = read_arrivals(write("untitled.csv", text), scenario, options)
    except InputError as refusal:
        assert re.search("--[a-z]|add a column", str(refusal))
        return
    found, wanted = (((x.times - x.times[0]).tolist(), x.classes.tolist()) for x in (blind, log))
    # Every such log is warned about its times, so that warning does not count.
    named = [w for w in blind.warnings if re.search("'q[a-k]'", w) and "of landing," not in w]
    assert found == wanted or named, blind.warnings


@pytest.fixture(autouse=True)
def no_log_needs_its_titles(monkeypatch):
    def read(path, scenario, options):
        log = read_arrivals(path, scenario, options)
        monkeypatch.setattr("tests.helpers.read_arrivals", read_arrivals)
        if log.rows < 2000 and (untitled := without_titles(path.read_text("utf-8"), options)):
            with monkeypatch.context() as quiet:
                quiet.setattr(logging.getLogger("policysearch.logs.reading"), "disabled", True)
                assert_not_wrong_in_silence(log, untitled[0], scenario, untitled[1])
        return log

    monkeypatch.setattr("tests.helpers.read_arrivals", read)
    monkeypatch.setattr("tests.helpers.load_scenario", load_once)
