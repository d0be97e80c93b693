import errno
import json
import math
import os
from pathlib import Path
from types import SimpleNamespace

import pytest

from policysearch import InputError, compare
from policysearch.files.writing import Appender, check_output, csv_text, json_text, write_file
from tests.helpers import write


def test_a_failed_write_leaves_the_old_file_and_nothing_else(monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = write("kept.txt", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"kept\.txt"):
        write_file(path, "new")
    assert [(each.name, each.read_text()) for each in Path().iterdir()] == [("kept.txt", "old")]


def test_compact_lists_change_no_value():
    document = {"a": [[1e-9, -2.5], []], "text": "[\n1,\n2]", "b": [None, 1]}
    assert json.loads(json_text(document)) == document


def test_formulas_stay_text_and_numbers_stay_numbers():
    assert csv_text([["=1+1", " @x", "-a", -1.5, "jll+"]]) == "'=1+1,' @x,'-a,-1.5,jll+\r\n"


def test_a_pipe_is_written_to_and_not_replaced():
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_file(Path("pipe"), "text")
    assert os.read(reader, 9) == b"text"
    os.close(reader)


@pytest.fixture
def held_open(monkeypatch):
    """As Windows treats a file that Excel has open. Set `tries` to let go after so many."""

    def replace(path, target):
        if target.name == "open.csv" and state.tries:
            state.tries -= 1
            raise PermissionError(errno.EACCES, "Access is denied")
        return usual(path, target)

    usual, state = Path.replace, SimpleNamespace(tries=math.inf)
    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    write("open.csv", "old")
    return state


def test_a_file_that_is_held_for_a_moment_is_replaced(held_open):
    held_open.tries = 3
    write_file(Path("open.csv"), "new")
    assert [(each.name, each.read_text()) for each in Path().iterdir()] == [("open.csv", "new")]


def test_a_file_that_is_held_open_costs_no_result(held_open, short_runs):
    with pytest.raises(PermissionError, match="Excel, has it open") as refusal:
        compare("single", max_shift=0, optimum=False, csv="open.csv", plot="plot.svg")
    (kept,) = Path().glob("open-*.csv")
    assert kept.name in str(refusal.value) and kept.read_text().startswith("policy,")
    assert Path("open.csv").read_text() == "old" and Path("plot.svg").exists()


def test_a_file_that_is_held_open_already_is_refused_before_the_work(monkeypatch):
    def denied(*arguments, **keywords):
        raise PermissionError(errno.EACCES, "Permission denied")

    path = write("open.csv", "old")
    monkeypatch.setattr(Path, "open", denied)
    with pytest.raises(InputError, match=r"open\.csv: .*Excel, has it open; close it"):
        check_output(path)
    with pytest.raises(PermissionError, match=r"Excel, has it open.*open\.csv"):
        Appender(path, 0)
