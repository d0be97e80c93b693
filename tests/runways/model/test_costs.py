import pytest

from policysearch import InputError, load_scenario, presets, tune
from policysearch.api.jobs import load_study
from policysearch.runways.model.scenario_file import embedded_scenario
from tests.helpers import random_scenario, write

pytestmark = pytest.mark.usefixtures("first_verdict")


def with_costs(text, preset="icao"):
    return load_scenario(write("port.toml", f"{presets(preset)}[costs]\n{text}"))


@pytest.mark.parametrize(
    ("preset", "fuel"),
    [
        ("paper", (85.2, 35.2, 7.7)),
        ("icao", (85.2, 85.2, 35.2, 7.7)),
        ("hub", (85.2, 35.2, 7.7)),
        ("recat-eu", (85.2, 85.2, 85.2, 35.2, 19.9, 7.7)),
    ],
)
def test_wake_categories_have_defaults(preset, fuel):
    assert load_scenario(preset).costs_or_defaults == (fuel, (84,) * len(fuel), "EUR", 3.15, 900)


def test_what_is_left_out_keeps_its_default_and_the_rest_survives_a_document():
    port = with_costs(
        'fuel_kg_per_min = { Heavy = 90, light = 0 }\nmoney_per_min = 70\ncurrency = "£"'
    )
    assert port.costs == ((85.2, 90, 35.2, 0), (70,) * 4, "£", 3.15, 900)
    assert embedded_scenario(port.document()).costs == port.costs


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("fuel_kg_per_min = { hevy = 90 }", "costs: fuel_kg_per_min: 'hevy' is not a class"),
        ("fuel_kg_per_min = [1, 2]", "2 values for 4 classes"),
        ("fuel_kg_per_min = -1", "greater than or equal to 0"),
        ("money_per_min = { heavy = 90 }", "'super' is missing"),
        ('currency = "USD"', "add money_per_min"),
        ("fuel = 3", "unknown key 'fuel'"),
    ],
)
def test_bad_costs_get_a_message(text, message):
    with pytest.raises(InputError, match=message):
        with_costs(text)


def weights_of(scenario, weights):
    return load_study(None, {"scenario": scenario, "class_weights": weights}).class_weights


def test_fuel_gives_a_study_its_weights():
    assert weights_of("paper", "Fuel") == [85.2, 35.2, 7.7]
    assert weights_of(with_costs("fuel_kg_per_min = [4, 3, 2, 1]").document(), "fuel") == [
        4,
        3,
        2,
        1,
    ]
    for each in presets()["presets"]:
        assert len(set(weights_of(each["name"], "fuel"))) > 1
    with pytest.raises(InputError, match="or 'fuel'; found 'fule'"):
        weights_of("paper", "fule")


@pytest.mark.parametrize("costs", [None, {"money_per_min": 50}, {"co2_kg_per_kg": 3}])
def test_fuel_is_refused_as_a_weight_where_no_class_has_one(costs):
    with pytest.raises(InputError, match=r"give fuel_kg_per_min in the scenario's \[costs\]"):
        weights_of(random_scenario(1).document() | {"costs": costs}, "fuel")


def test_a_class_whose_fuel_is_left_to_the_average_is_named(caplog):
    costs = {"fuel_kg_per_min": {"c0": 90, "c2": 10}}
    assert weights_of(random_scenario(1).document() | {"costs": costs}, "fuel") == [90, 38.6, 10]
    assert "The fuel of c1 is not given" in caplog.text


def test_a_study_of_fuel_holds_the_heavies_less_and_other_costs_keep_its_folder(no_report):
    def study(out, scenario="single", **keys):
        return tune(scenario=scenario, rates=34, budget=1500, optimum=False, out=out, **keys)

    plain, fuel = study("plain"), study("fuel", class_weights="fuel")
    heavies = [x["results"][0]["by_class"]["heavy"]["mean_wait_s"] for x in (plain, fuel)]
    assert heavies[1] < 0.95 * heavies[0]
    assert study("plain", with_costs("money_per_min = 1", "single"))["results"] == plain["results"]
