import numpy as np
import pytest

from policysearch import InputError, load_scenario
from policysearch.files.words import load_data
from policysearch.logs.aircraft import designators
from policysearch.logs.aircraft.classifier import Classifier
from policysearch.logs.aircraft.type_table import read_type_table
from tests.helpers import read_lines, write

ICAO = load_scenario("icao").classes


def classes_of(texts, table=None, classes=ICAO):
    extra = table and read_type_table(
        write("types.csv", table.replace("|", "\n")), Classifier(classes)
    )
    found = map(Classifier(classes, extra).classify, texts)
    return [classes[k] if isinstance(k, int) else k for k in found]


@pytest.mark.parametrize(
    ("preset", "text", "movement", "expected"),
    [
        ("paper", "A388", "arrival", "heavy"),
        ("icao", "B752", "arrival", "medium"),
        ("recat-eu", "B752", "arrival", "C"),
        ("recat-eu", "Upper Medium", "arrival", "D"),
        ("icao", "Heavy.", "arrival", "heavy"),
        ("icao", "Ｂ７３８", "arrival", "medium"),
        ("faa", "C56X", "arrival", "small"),
        ("faa-mixed", "B738", "departure", "large-departure"),
        ("faa-mixed", "Heavy Departure", "arrival", "heavy-departure"),
    ],
)
def test_classes_in_each_scheme(preset, text, movement, expected):
    classes = load_scenario(preset).classes
    assert classes[Classifier(classes).classify(text, movement)] == expected


@pytest.mark.parametrize(
    ("expected", "texts"),
    [
        ("A", "388|Airbus A380-841|A380|J/A388/L"),
        (
            "B",
            "77W|789|35K/A35K|Boeing 787-9 Dreamliner|B777-300ER|747-8F|A330-900neo|77W (ZZ-ABC)",
        ),
        ("C", "763|Boeing 757-200|MD-11F|B763/H"),
        ("D", "32Q|7M8|223|B73H|A32B|Airbus A321neo|737 MAX 8|Boeing 737-8AS(WL)|Embraer E195-E2"),
        ("E", "DH4|CR9|B737-300|Boeing 737-46J|ATR 72-600|Dash 8 Q400|Embraer ERJ-190LR|CRJ-900"),
        ("E", "AJ27|ARJ21|COMAC ARJ21-700|C909|Comac C909|C27|Xian MA60|SJ-100|An-148|GA7C"),
        ("D", "C919|Irkut MC-21-300|Tupolev Tu-214"),
        ("F", "Cessna 408 SkyCourier|Harbin Y-12|Tecnam P2012|HondaJet|T206"),
        ("F", "SF3|Cessna 172S|Pilatus PC-12/47E|PA-24|Beech King Air 350|c208 (N12AB)"),
        ("helicopter", "S-76|Eurocopter EC135|HEL"),
        ("train or bus", "TRS|BUS|Train|RFS"),
        ("unknown type", "Airbus|Boeing|ZZ320|EI-DVM|Gate 737b4|12"),
    ],
)
def test_types_as_airlines_and_websites_write_them(expected, texts):
    texts = texts.split("|")
    found = classes_of(texts, classes=tuple("ABCDEF"))
    assert dict(zip(texts, found, strict=True)) == dict.fromkeys(texts, expected)


def test_the_tables_of_codes_and_names_lead_to_known_types_and_no_code_has_two():
    data, known = load_data(designators._NAMES), designators.built_in_types()
    assert {key.lower() for key in [*data["iata"], *data["names"]]} <= known.keys()
    codes = " ".join(data["iata"].values()).lower().split()
    assert len(set(codes)) == len(codes)
    assert not set(codes) & known.keys()


def test_decorated_classes_still_have_their_scheme():
    classes = ("Heavy (H)", "Medium (M)", "Light (L)")
    assert classes_of(["B744", "M", "C172"], classes=classes) == list(classes)


@pytest.mark.parametrize(
    "table",
    [
        "type,class|ZZ9,heavy|A320,L",
        "Mine|class;type|heavy;zz9|light;A320",
        "ours,like|ZZ9,B744|A320,C172",
        "ZZ9,B744|A320,light",
        "IATA,ICAO,name,knots,wake|ZZ9,Z900,Zed 900,140,H|320,A320,Airbus 320,738,L",
    ],
)
def test_a_users_table_extends_and_overrides(table):
    assert classes_of(["ZZ9", "A320", "32A", "738"], table) == ["heavy", "light", "light", "medium"]


def test_a_users_table_may_have_names_for_keys():
    table = "name,class|Zed Stratoliner,heavy|Little Zed,light"
    assert classes_of(["ZED STRATOLINER", "little zed"], table) == ["heavy", "light"]


def test_classes_of_ones_own():
    port = {"classes": ["jet", "prop"], "mix": [1, 1], "separation_s": [[60, 90], [60, 60]]}
    lines = "time,type|07:00,B744|07:01,73H|07:02,AT76"
    with pytest.raises(InputError, match=r"type \('B744'\).*--types"):
        read_lines(lines, port)
    types = str(write("types.csv", "B744,jet\nB738,jet\nAT76,prop"))
    assert np.bincount(read_lines(lines, port, types=types).classes).tolist() == [2, 1]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("A320,heavy|B738,hevy", "line 2: 'hevy'"),
        ("A320,heavy|A320,light", "two classes"),
        ("a,b|c,d", "give a column of types"),
    ],
)
def test_faults_in_a_users_table(table, cause):
    with pytest.raises(InputError, match=cause):
        classes_of([], table)


@pytest.mark.parametrize(
    ("preset", "said"), [("icao", "2 aircraft are classed by built-in IATA"), ("recat-eu", "3 air")]
)
def test_it_says_which_labels_are_model_labelled(preset, said):
    log = read_lines("time,type|07:00,A320 (ZZ-AAA)|07:01,73H|07:02,Boeing 777", preset)
    assert [line for line in log.assumed if line.startswith(said) and "model-labelled" in line]
