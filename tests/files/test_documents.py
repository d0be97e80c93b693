from pathlib import Path

import pytest

from policysearch import InputError
from policysearch.files.documents import read_document
from tests.helpers import write


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.json", '{"a": ' + "[" * 100_000 + "]" * 100_000 + "}", "nested"),
        ("a.toml", "a = " + "[" * 20 + "]" * 20, "nested"),
        ("a.toml", "a." * 200_000 + "a = 1", "nested"),
        ("a.toml", "#" * 5_000_000, "limit of 4 MB"),
        ("a.json", '{"a": 1, "a": 2}', "twice"),
        ("a.json", '{"a": ' + "9" * 9000 + "}", "not valid JSON"),
        ("a.json", "[1]", "keys and values"),
        ("a.toml", "a = ", "not valid TOML"),
        ("a.toml", "", "empty"),
    ],
    ids=range(9),
)
def test_faults_are_named(name, content, cause):
    with pytest.raises(InputError, match=cause):
        read_document(write(name, content))


def test_a_folder_is_not_a_file():
    with pytest.raises(InputError, match="not a file"):
        read_document(Path())


def test_long_rows_of_decimals_are_not_mistaken_for_nesting():
    row = [1.5] * 20
    assert read_document(write("a.toml", f"a = [\n{row},\n]")) == {"a": [row]}


def test_spaces_pasted_from_a_web_page():
    assert read_document(write("a.toml", "a\xa0=\xa01")) == {"a": 1}
