import errno
import json
import os
from pathlib import Path

import pytest

from policysearch.files.writing import csv_text, json_text, write_file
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
