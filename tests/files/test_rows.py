import bz2
import datetime
import gzip
import io
import lzma
import struct
import sys
import tarfile
import tempfile
import zipfile
from itertools import islice, zip_longest
from pathlib import Path

import pandas
import pytest

from policysearch import InputError
from policysearch.files.rows import SheetChoice, open_table
from tests.helpers import ROOT, write, write_workbook

ROWS = [["time", "type"], ["07:05", "A320"], ["07:09", "320"]]
CSV = "\n".join(map(",".join, ROWS)).encode()


def read(source, sheet=None):
    with open_table(source, 1, SheetChoice(sheet, lambda name, head: 1, "with --sheet")) as table:
        return [row for _, row in table.rows]


def cells(content):
    return read(write("t.csv", content))


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def open_document(rows, repeats=()):
    """Of rows of table-cell elements, of which the first are repeated so many times."""
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    body = "".join(
        f'<table:table-row table:number-rows-repeated="{n}">{"".join(row)}</table:table-row>'
        for row, n in zip_longest(rows, repeats, fillvalue=1)
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="a">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": content})


def text_cell(text):
    return (
        f'<table:table-cell office:value-type="string"><text:p>{text}</text:p></table:table-cell>'
    )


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


def tarred(mode, **files):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode=mode) as archive:
        for name, content in files.items():
            archive.add(write(name, content))
    return packed.getvalue()


CONTAINERS = {
    "gzip": lambda: gzip.compress(CSV),
    "bzip2": lambda: bz2.compress(CSV),
    "bzip2 -5": lambda: bz2.compress(CSV, 5),
    "bzip2 in parts": lambda: bz2.compress(CSV[:20], 1) + bz2.compress(CSV[20:], 1),
    "xz": lambda: lzma.compress(CSV),
    "lzma": lambda: lzma.compress(CSV, lzma.FORMAT_ALONE),
    "tar.gz": lambda: tarred("w:gz", log=CSV, README="About the log"),
    "zip": lambda: zipped({"a/log.csv": CSV, "readme.html": "<p>", "__MACOSX/._log.csv": "x"}),
    "gzip in zip": lambda: zipped({"log.csv.gz": gzip.compress(CSV)}),
    "xlsx": lambda: write_workbook("t.xlsx", a=[*ROWS[:2], ["07:09", 320]]).read_bytes(),
    "xlsx in zip": lambda: zipped({"t.xlsx": write_workbook("t.xlsx", a=ROWS).read_bytes()}),
    "xls": (ROOT / "tests/files/landings.xls").read_bytes,
    "ods": lambda: open_document([map(text_cell, row) for row in ROWS]),
    "parquet": lambda: pandas.DataFrame(ROWS[1:], columns=ROWS[0]).to_parquet(),
}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_every_container_gives_the_same_rows_whatever_its_name(kind):
    assert cells(CONTAINERS[kind]()) == ROWS


@pytest.mark.parametrize("kind", CONTAINERS)
def test_half_a_container_is_refused_in_one_line(kind):
    content = CONTAINERS[kind]()
    with pytest.raises(InputError) as refusal:
        cells(content[: len(content) * 2 // 3])
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: b"\x28\xb5\x2f\xfd\0\0", "packed with Zstandard; unpack it"),
        (lambda: tarred("w", log=CSV * 99)[:2048], "cannot be unpacked"),
    ],
)
def test_an_archive_that_cannot_be_read_is_named_as_one(content, cause):
    with pytest.raises(InputError, match=cause):
        cells(content())


BIG = b"0,1\n" * 700_000


@pytest.mark.parametrize(
    "pack",
    [
        lambda: gzip.compress(BIG),
        lambda: zipped({"a.csv": BIG}),
        lambda: zipped({"a.gz": gzip.compress(BIG)}),
        lambda: zipped({"[Content_Types].xml": "<a/>", "sheet": BIG}),
        lambda: pandas.DataFrame({"a": ["x" * 100] * 30_000}).to_parquet(),
    ],
    ids=["gzip", "zip", "nested", "workbook", "parquet"],
)
def test_the_limit_is_on_unpacked_bytes_and_nothing_is_left_behind(pack, monkeypatch):
    Path("scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", "scratch")
    with pytest.raises(InputError, match="unpacks to over the limit of 1 MB"):
        cells(pack())
    assert not list(Path("scratch").iterdir())


def repeated(cell, count):
    return cell.replace("-cell", f'-cell table:number-columns-repeated="{count}"', 1)


def far_xls():
    """The last text of the sample, moved to the last row and column that .xls has."""
    content = bytearray(CONTAINERS["xls"]())
    struct.pack_into("<HH", content, content.rindex(b"\xfd\x00\x0a\x00") + 4, 65_535, 255)
    return bytes(content)


def xlsx_with(xml):
    with zipfile.ZipFile(write_workbook("t.xlsx", a=ROWS)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet] = parts[sheet].replace(b"</sheetData>", f"{xml}</sheetData>".encode())
    return zipped(parts)


X, BLANK = text_cell("x"), "<table:table-cell/>"
FAR_CELLS = {
    "ods": lambda: open_document([[X], [BLANK], [repeated(BLANK, 899), X]], [1, 9000]),
    "ods, repeated": lambda: open_document([[repeated(X, 900)]], [5000]),
    "xls": far_xls,
    "xlsx, down": lambda: xlsx_with('<row r="5000000"><c r="A5000000"><v>1</v></c></row>'),
    "xlsx, across": lambda: xlsx_with(
        "".join(f'<row r="{n}"><c r="AHP{n}"/></row>' for n in range(4, 200))
    ),
}


@pytest.mark.parametrize("kind", FAR_CELLS)
def test_a_small_workbook_with_a_vast_sheet_is_refused(kind, no_child_is_left, monkeypatch):
    monkeypatch.setattr("policysearch.files.workbooks._SPARE_CELLS", 2**16)  # sooner reached
    with pytest.raises(InputError, match="far more cells than its size explains"):
        cells(FAR_CELLS[kind]())


def test_a_table_keeps_its_place_and_empty_cells_after_it_cost_nothing():
    rows = [[BLANK], [BLANK, X], [repeated(BLANK, 1024)]]
    choice = SheetChoice(None, lambda name, head: 1, "")
    with open_table(write("t.ods", open_document(rows, [4, 1, 10**6])), 1, choice) as table:
        assert list(table.rows) == [(5, ["", "x"])]


def test_among_equal_sheets_or_files_the_user_chooses():
    book = write_workbook("t.xlsx", empty=[], May=ROWS[:2], June=ROWS)
    archive = write("t.zip", zipped({"May": b"a,b\n1,2", "June": CSV}))
    for source in (book, archive):
        with pytest.raises(InputError, match="'May', 'June'; name one, with --sheet"):
            read(source)
        with pytest.raises(InputError, match="did you mean 'June'"):
            read(source, "Jume")
        assert read(source, "june") == ROWS
    assert read(book, "3") == ROWS


def test_typed_cells_read_as_a_csv_file_would_have_them():
    late = datetime.timedelta(hours=25, minutes=10)
    row = [datetime.datetime(2024, 5, 16, 7, 5), datetime.time(7, 5), late, 2.5]
    assert read(write_workbook("t.xlsx", a=[row])) == [
        ["2024-05-16T07:05:00", "07:05:00", "25:10:00", "2.5"]
    ]
    frame = pandas.DataFrame(
        {"late": [late, None], "n": [320.0, None]}, index=pandas.Index([1, 2], name="id")
    )
    assert read(frame) == [["id", "late", "n"], ["1", "25:10:00", "320"], ["2", "NaT", "nan"]]


def test_a_formula_without_a_value_is_no_blank_but_one_that_gives_nothing_is():
    book = write_workbook("t.xlsx", a=[[1, "=A1+1", "=IF(A1,T(0))", None, "#REF!"]])
    with zipfile.ZipFile(book) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet] = parts[sheet].replace(b'<c r="C1"', b'<c r="C1" t="str"')
    assert cells(zipped(parts)) == [["1", "=A1+1", "", "", "#REF!"]]
    with pytest.raises(InputError, match="a formula with no saved value"):
        cells(open_document([[text_cell("a"), '<table:table-cell table:formula="of:=1+1"/>']]))


def test_json_beside_a_table_in_an_archive_is_its_description():
    assert cells(zipped({"log.csv": CSV, "about.json": '{"licence": "none"}'})) == ROWS


def test_parquet_cells_are_written_as_in_a_csv_file():
    times = pandas.to_datetime(["2024-03-30 23:05:09", None, "2024-03-31 12:00:00"]).as_unit("ms")
    columns = {
        "utc": (times.tz_localize("UTC"), "2024-03-30 23:05:09.000Z", "2024-03-31 12:00:00.000Z"),
        "india": (
            times.tz_localize("Asia/Kolkata"),
            *("2024-03-30 23:05:09.000+0530", "2024-03-31 12:00:00.000+0530"),
        ),
        "clocks change": (
            times.tz_localize("Europe/Zurich"),
            *("2024-03-30 23:05:09.000+0100", "2024-03-31 12:00:00.000+0200"),
        ),
        "date": (times.date, "2024-03-30", "2024-03-31"),
        "seconds": ([1711839909.0, None, 1711839909.25], "1711839909", "1711839909.25"),
        "milliseconds": ([1711839909000.0, None, 5.0], "1711839909000", "5"),
        "flag": ([True, None, False], "True", "False"),
        "category": (pandas.Categorical(["A320", None, "B77W"]), "A320", "B77W"),
        "list": ([[1], None, []], "[1]", "[]"),
        "nothing": ([None] * 3, "", ""),
    }
    frame = pandas.DataFrame({title: column[0] for title, column in columns.items()})
    expected = [[column[row] for column in columns.values()] for row in (1, 2)]
    assert cells(frame.to_parquet()) == [list(columns), *expected]


@pytest.mark.parametrize("taken", [1, 1000, 4097, 9000])
def test_the_rest_of_a_parquet_file_is_the_same_by_column(taken):
    numbers = [None if n % 7 == 0 else n for n in range(10_000)]
    frame = pandas.DataFrame(
        {"a": numbers, "b": [None if n % 2 else " " * (n % 3) for n in range(10_000)]}
    )
    path = write("t.parquet", frame.to_parquet())
    with open_table(path, 1, SheetChoice(None, None, "")) as table:
        rows = [row for _, row in islice(table.rows, taken)]
        rows += [list(row) for batch in table.rest_by_column() for row in zip(*batch, strict=True)]
    assert rows == read(path) and len(rows) == 1 + sum(n is not None for n in numbers)


def test_parquet_without_pyarrow_says_what_to_install(monkeypatch):
    content = CONTAINERS["parquet"]()
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        cells(content)
