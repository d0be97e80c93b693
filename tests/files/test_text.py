import pytest

from policysearch import InputError
from policysearch.files.text import match_key, open_text, parse_number
from tests.helpers import write

TEXT = "name = Zürich, café\nrate = 72\n"


def read(content):
    with open_text(write("file", content)) as file:
        return file.read()


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_and_line_endings_give_the_same_text(encoding, ending):
    assert read(TEXT.replace("\n", ending).encode(encoding)) == TEXT


def test_a_code_page_is_never_assumed_silently(caplog):
    assert read("鎮個表 = 72".encode("cp932")).endswith("= 72")
    assert "Windows-1252" in caplog.text


def test_a_stray_byte_does_not_garble_the_rest(caplog):
    assert read(TEXT.encode() + b"\xff").startswith(TEXT)
    assert "stray bytes" in caplog.text


def test_binary_files_are_refused():
    with pytest.raises(InputError, match="not a text file"):
        read(b"\x89PNG\r\n\x1a\n\0abcdefgh")


@pytest.mark.parametrize(
    ("text", "number"), [("1,5", 1.5), (" 96 ", 96), ("0,125", 0.125), ("−2e1", -20)]
)
def test_numbers(text, number):
    assert parse_number(text) == number


@pytest.mark.parametrize("text", ["1,234", "nan", "inf", "1_0", "1.2.3", "", "about 3"])
def test_doubtful_numbers_are_refused(text):
    with pytest.raises(InputError):
        parse_number(text)


def test_names_ignore_case_spacing_and_the_form_of_accents():
    assert match_key(" Upper  HEAVY\xa0") == match_key("upper-heavy")
    assert match_key("é") == match_key("e\u0301")
    assert match_key("A-") != match_key("A")
