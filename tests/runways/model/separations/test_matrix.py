import datetime

import numpy as np
import pytest

from policysearch import InputError, load_scenario
from tests.helpers import ROOT, write, write_workbook

SECONDS = [[90, 120.5], [60, 75]]
ICAO = {"speed_kt": [138, 143, 132, 88], "common_path_nm": 7, "radar_minimum_nm": 3}


def seconds(table, **keys):
    path = (
        table
        if table.endswith(("xlsx", "#B"))
        else write("m.csv", table.replace("~", "\n").encode("utf-16"))
    )
    port = {"classes": ["heavy", "light"], "mix": [3, 1], "separation_s": str(path)} | keys
    return load_scenario(port).b.tolist()


def distances(table, **keys):
    path = write("m.csv", table.replace("~", "\n"))
    port = {"classes": ["super", "heavy", "medium", "light"], "mix": [3, 27, 65, 5], **ICAO}
    return load_scenario(port | {"distance_nm": str(path), "occupancy_s": 50} | keys).b


@pytest.mark.parametrize(
    "table",
    [
        "leader,heavy,light~heavy,90,120.5~light,60,75~",
        "Separations~~;LIGHT; Heavy ;~light;75;60;~;;;~heavy;120,5;90;~Source: us~",
        "heavy\tlight~heavy\t90\t120.5~light\t60\t75",
        ",,follower,~,leader,heavy,light~0,heavy,90,120.5~1,light,60,75",
        "light,leader,heavy~120.5,heavy,90~75,light,60",
        "leader,heavy,light~,-,s~heavy,90,120.5~light,60,75",
        "leader,heavy,light,remarks~heavy,90,120.5,checked~light,60,75,",
        "Min. separation,H,L~Heavy,90 s,120.5 sec~Light,1 min,1 min 15 s",
        ",heavy,light~heavy,1:30,2:00.5~light,0:01:00,1:15*",
        "Times in minutes~,heavy,light~heavy,1.5,120.5 s~light,1,1.25",
        "t [min],heavy,light~heavy,1.5,2:00.5~light,1,1.25",
        "|Lead|**Heavy**|**Light**|~|---|---|---|~|Heavy¹|90 (1)|120.5†|~|Light|60[a]|75|",
        "leader,follower,NM,seconds~heavy,heavy,4,90~,light,6,120.5~light,heavy,3,60~,light,3,75",
        "|Lead|Following|s|~|-----|-----|---|~|H|H|90|~||L|120.5|~|L|H|60|~||L|75|",
        "Trailing,Leading,Time (min)~H,H,1.5~L,H,2:00.5~H,L,1~L,L,1.25",
    ],
)
def test_a_table_as_people_save_it(table, caplog):
    assert seconds(table) == SECONDS
    assert not caplog.text


@pytest.mark.parametrize(
    "table",
    [
        "Follower \\ Leader,a,b~a,90,60~b,120.5,75",
        "leader → / follower ↓,a,b~a,90,60~b,120.5,75",
        ",Preceding aircraft,~,a,b~a,90,60~b,120.5,75",
        ",,a,b~Following,a,90,60~,b,120.5,75",
        ",a (leader),b (leader)~a,90,60~b,120.5,75",
        ",a,b~a,90,60~b,120.5,75~Rows are followers and columns are leaders",
        "Leader \\ Follower,a,b~a,90,120.5~b,60,75",
        "Follower,a,b~Leader,,~a,90,120.5~b,60,75",
    ],
)
def test_labels_say_which_side_leads(table, caplog):
    assert seconds(table, classes=["a", "b"]) == SECONDS
    assert not caplog.text


@pytest.mark.parametrize("rows", ["heavy,90,60~light,120.5,75", "heavy,90,120.5~light,60,75"])
def test_where_a_corner_only_hints_the_values_decide(rows):
    assert seconds(f"Follower / Leader,heavy,light~{rows}") == SECONDS


@pytest.mark.parametrize(
    ("table", "note"),
    [
        (",heavy,light~heavy,90,60~light,120,75", "may be turned"),
        (",heavy,light~heavy,1.5,2~light,1,1", "If they are minutes"),
    ],
)
def test_a_doubtful_table_is_read_as_it_stands_with_a_note(table, note, caplog):
    assert seconds(table)[0][1] in (60, 2)
    assert note in caplog.text


@pytest.mark.parametrize(
    "table",
    [
        ",J,H,M,L~J,MRS,6 NM,7NM,8 nm~H,(*),4,5,6~M,*,Radar minimum,n/a,5~L,-,–,,MRS (2.5 NM)",
        "NM,Heavy (H),Medium (M),Light (L)~Super (J),6,7,8~Heavy (H),4,5,6~Medium (M),,,5~* 3 NM",
        "lead,follow,distance~Super,Heavy,6~,Medium,7~,Light,8~H,H,4~H,M,5~H,L,6~M,L,9.3 km (5 NM)",
        "km,H,M,L~J,11.112,12.964,14.816~H,7.408,9.26,11.112~M,,,9.26",
        "Lead,J,H,M,L~J,,,,~H,6,4,,~M,7,5,,~L,8,6,5,",
    ],
)
def test_distances_as_they_are_published(table):
    np.testing.assert_allclose(distances(table), load_scenario("icao").b)


def test_without_classes_the_rows_and_columns_give_their_order(caplog):
    table = ",Heavy,Medium,Light~Super,6,7,8~Heavy,4,5,6~Medium,,,5"
    np.testing.assert_allclose(distances(table, classes=None), load_scenario("icao").b)
    assert "'Light' has no row" in caplog.text
    with pytest.raises(InputError, match=r"the header lacks .*'Hevy'"):
        distances(table.replace("~Heavy", "~Hevy"), classes=None)


def test_a_list_cannot_follow_rows_and_columns_in_different_orders():
    table = ",light,heavy~heavy,120.5,90~light,75,60"
    with pytest.raises(InputError, match=r"mix: .* not in one order"):
        seconds(table, classes=None)
    assert seconds(table, classes=None, mix={"heavy": 3, "light": 1}) == [[75, 60], [120.5, 90]]


def test_a_workbooks_sheet_is_the_one_that_fits_or_is_named():
    table = [
        ["Title"],
        [],
        [None, "heavy", "light"],
        ["heavy", datetime.time(0, 1, 30), 120.5],
        ["light", "60", 75],
    ]
    write_workbook("m.xlsx", Notes=[["a", "b"]] * 20, B=table)
    assert seconds("m.xlsx", classes=None) == SECONDS
    write_workbook("m.xlsx", A=[*table[:4], ["light", 70, 70]], B=table)
    with pytest.raises(InputError, match=r"as in m\.xlsx#NAME"):
        seconds("m.xlsx")
    assert seconds("m.xlsx#B") == SECONDS


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("=B2+2", "a formula with no saved value"),
        ("#REF!", "not a number"),
        (datetime.time(1, 30), "90 minutes"),
    ],
)
def test_a_cell_that_a_spreadsheet_spoilt_is_never_the_radar_minimum(cell, cause):
    book = write_workbook("m.xlsx", a=[["", "a", "b"], ["a", 4, cell], ["b", None, None]])
    with pytest.raises(InputError, match=cause):
        load_scenario({"distance_nm": str(book), "mix": [1, 1], **ICAO, "speed_kt": 140})


def test_nor_is_it_in_the_old_format():
    def load(name):
        book = ROOT / f"tests/airports/separations/{name}.xls.gz"
        return load_scenario({"distance_nm": str(book), "mix": [1, 1], **ICAO, "speed_kt": 140})

    assert load("blank").separation_s[0][0] == pytest.approx(4 / 140 * 3600)
    for spoilt in ("formula", "error"):
        with pytest.raises(InputError, match="an error, or a formula with no value"):
            load(spoilt)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("96,120~72,73", "no labels"),
        ("96,60,60~60,69,60~60,60,82", "no labels"),
        (
            ",heavy,light~heavy,96,~light,72,73",
            "m.csv: line 2: .* 'heavy', column 'light' is empty",
        ),
        ("follower \\ leader,H,L~H,96,72~L,-,73", "m.csv: line 3: .* 'L', column 'H' holds '-'"),
        (
            "leader,follower,s~H,H,96~H,L,120~L,L,73",
            "m.csv: no line has .* 'light' with .* 'heavy'",
        ),
        (",heavy,light~heavy,96,120,5~light,72,73", "line 2: a value has no class"),
        (",heavy,light~heavy,96,x~light,72,73", "line 2: 'x' is not a number; a cell may be like"),
        (",heavy,light~heavy,96,90/120~light,72,73", "'90/120' is not a number"),
        (",heavy,light~heavy,96,120~heavy,9,1~light,72,73", "second row"),
        (",heavy,light~heavy,96,120", "'light' is in the header but has no row"),
        (",heavy,small~heavy,96,120~small,72,73", "use the same names"),
        ("NM,heavy,light~heavy,4,6~light,3,3", "holds distances; give it as 'distance_nm'"),
    ],
)
def test_faults(table, cause):
    with pytest.raises(InputError, match=cause):
        seconds(table)
