import zipfile
from pathlib import Path

import pytest

from policysearch import InputError
from policysearch.files.rows import read_rows
from tests.helpers import write


def cells(content):
    return [row for _, row in read_rows(write("t.csv", content), 1)]


@pytest.mark.parametrize(
    "content", ['a,b\n"1,5",2\n', "a;b\n1,5;2\n", "a\tb\n\n1,5\t2", "sep=|\na|b\n|\n1,5|2"]
)
def test_dialects(content):
    assert cells(content) == [["a", "b"], ["1,5", "2"]]


def test_an_open_quote_does_not_swallow_rows_silently():
    with pytest.raises(InputError, match=r"line 2.*never closed"):
        cells('a,b\n1,"2\n3,4\n5,6\n')
    assert cells('a,b\n1,"two\nlines"\n')[1] == ["1", "two\nlines"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("," * 2000 + "x", "1000 columns"),
        ("x" * 200_000, "a line is over"),
        (b"PK\x03\x04junk", "workbook"),
    ],
    ids=range(3),
)
def test_limits_and_damage(content, cause):
    with pytest.raises(InputError, match=cause):
        cells(content)


def test_a_workbook_is_measured_unpacked():
    with zipfile.ZipFile("t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet", "0" * 3_000_000)
    with pytest.raises(InputError, match="unpacks"):
        list(read_rows(Path("t.xlsx"), 1))
