import math

import numpy as np
import pytest

from policysearch import InputError, analyze, load_scenario
from policysearch.runways.presets import PRESETS
from policysearch.runways.theory.capacity import coin_capacity
from tests.helpers import write

CLEAN = {
    "classes": ["heavy", "light"],
    "mix": [0.75, 0.25],
    "separation_s": [[96, 120.5], [72, 73]],
}


def load(**changes):
    document = {key: value for key, value in (CLEAN | changes).items() if value is not None}
    return load_scenario(write("port.json", document))


def test_the_published_distance_example():
    """A. Trani, course CEE 4674."""
    scenario = load(
        classes=["small", "large", "heavy"],
        mix=[0.5, 0.3, 0.2],
        separation_s=None,
        distance_nm=[["-", "-", "-"], [4, "-", "-"], [6, 5, 4]],
        radar_minimum_nm=2.5,
        speed_kt=[100, 140, 150],
        occupancy_s={"heavy": 55, "small": 42, "large": 48},
        common_path_nm=7,
        runways=1,
    )
    assert scenario.b.round(2).tolist() == [[90, 64.29, 60], [216, 64.29, 60], [300, 140.57, 96]]
    assert round(scenario.mean_separation, 2) == 122.20
    assert round(analyze(scenario, rate=20)["capacity_per_hour"], 2) == 29.46


def test_occupancy_is_a_floor_and_the_buffer_comes_on_top():
    distances = {"distance_nm": [[2, 2], [2, 2]], "speed_kt": 120, "common_path_nm": 5}
    scenario = load(separation_s=None, occupancy_s=[70, 40], buffer_s=10, **distances)
    np.testing.assert_allclose(scenario.b, [[80, 80], [70, 70]])


@pytest.mark.parametrize("name", PRESETS)
def test_presets_can_be_written_out_and_are_not_overloaded(cli, name):
    cli("presets", name, "--out", "mine.toml")
    scenario = load_scenario("mine.toml")
    assert scenario == load_scenario(name.upper())
    assert (0.5 if scenario.day else 0.85) < scenario.per_hour / coin_capacity(scenario) < 0.97
    assert all(
        word in PRESETS[name].read_text("utf-8") for word in ("Source", "Assumptions", "operations")
    )
    assert name in cli("presets")


@pytest.mark.parametrize(
    "mix", [[75, 25], [300, 100], ["75%", "25,0 %"], {"Light": 1, "heavy": 3}, [0.7499, 0.25]]
)
def test_a_mix_in_any_form(mix):
    np.testing.assert_allclose(load(mix=mix).p, [0.75, 0.25], atol=1e-4)


def test_shares_sum_within_a_tolerance_and_may_be_zero():
    assert sum(load_scenario("paper").mix) == pytest.approx(1)
    assert load(mix={"light": 7}).with_traffic_only().classes == ("light",)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"mix": [0.7, 0.2]}, "mix: sums to 0.9"),
        ({"mix": [0, 0]}, "mix: sums to 0"),
        ({"mix": [1.2, -0.2]}, r"mix\[1\]"),
        ({"mix": [1]}, "1 values for 2 classes"),
        ({"separation_s": [[96, 120], [72]]}, "row 2 has 1 values"),
        ({"separation_s": [[96, math.nan], [72, 72]]}, r"separation_s\[0\]\[1\]"),
        ({"separation_s": [[96, -1], [72, 72]]}, r"separation_s\[0\]\[1\]"),
        ({"separation_s": [[0, 0], [0, 0]]}, "above 0"),
        ({"separation_s": None}, "give one of"),
        ({"seperation_s": 1}, "did you mean 'separation_s'"),
        ({"buffer_s": 5}, "'distance_nm' only"),
        ({"runways": 0}, "1 to 4"),
        ({"arrivals_per_hour": 0}, "arrivals_per_hour"),
        ({"classes": list("abcdefghijklmnopq")}, "1 to 16"),
        ({"format_version": 2}, "upgrade"),
    ],
)
def test_faults_name_the_file_and_the_field(changes, cause):
    with pytest.raises(InputError, match=f"port.json: .*{cause}"):
        load(**changes)
