"""The contract that every reader of a user's file keeps, through the public functions."""

from pathlib import Path

import pytest

from policysearch import InputError, fit, load_policy, load_scenario
from policysearch.api.jobs import load_study
from tests.helpers import with_day, write

LOG = "time,type\n2024-05-06 07:00,XX1\n2024-05-06 07:03,A320\n2024-05-06 07:09,A320\n"
READERS = {  # a file's name, its text, and a function from its path to what was read
    "port.toml": (
        'classes = ["é", "b"]\nmix = [1, 3]\nseparation_s = [[90, 120], [60, 60]]\n',
        load_scenario,
    ),
    "policy.json": (
        '{"format_version": 1, "family": "split",\n"classes": ["é"], "delta": [0.5]}\n',
        lambda path: load_policy(path).classes,
    ),
    "study.toml": ("rates = 45\nseed = 3\n", lambda path: load_study(path, {})),
    "matrix.csv": (
        "leader,é,b\né,90,120\nb,60,60\n",
        lambda path: load_scenario({"mix": [1, 3], "separation_s": str(path)}),
    ),
    "day.csv": (
        "hour,heavy,light\n" + "".join(f"{hour}:00,{hour},1\n" for hour in range(24)),
        lambda path: with_day("paper", str(path)),
    ),
    "log.csv": (LOG, lambda path: dict(fit(path, "icao"))),
    "types.csv": (
        "designator,class\nXX1,light\nXX2,heavy\n",
        lambda path: fit(write("other.csv", LOG), "icao", types=path)["counts"],
    ),
}
pytestmark = pytest.mark.parametrize("name", READERS)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(name, encoding):
    text, read = READERS[name]
    expected = read(write(name, text))
    assert read(write(name, text.replace("\n", "\r\n").encode(encoding))) == expected


@pytest.mark.parametrize(
    "spoil",
    [
        lambda path: None,
        Path.mkdir,
        Path.touch,
        lambda path: write(path, b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR and more"),
        lambda path: write(path, "Dear all,\nplease find it attached.\n"),
    ],
    ids=["missing", "folder", "empty", "binary", "prose"],
)
def test_a_wrong_file_is_refused_in_one_line_that_names_it(name, spoil):
    spoil(Path(name))
    with pytest.raises(InputError, match=name) as refusal:
        READERS[name][1](Path(name))
    assert "\n" not in str(refusal.value)
