"""What a minute of waiting costs, in fuel, CO2 and money: a scenario's [costs].

The defaults are from EUROCONTROL's Standard Inputs for Economic Analyses 10.0.1, which calls them
indicative. Which wake category stands for which of its kinds of aircraft is model-labelled.
"""

from collections.abc import Sequence
from typing import NamedTuple, NotRequired, TypedDict

from policysearch.logs.aircraft.schemes import category_of, scheme_of

_AVERAGE_FUEL_KG_PER_MIN = 38.6
_FUEL_KG_PER_MIN = {  # in arrival management
    **dict.fromkeys(("super", "heavy", "A", "B", "C"), 85.2),  # wide-body
    **dict.fromkeys(("medium", "large", "D"), 35.2),  # narrow-body
    "E": 19.9,  # regional
    **dict.fromkeys(("light", "small", "F"), 7.7),  # business
}
LATE_AFTER_S = 900.0  # the quarter of an hour by which punctuality is judged


class CostsDocument(TypedDict):
    fuel_kg_per_min: list[float]
    money_per_min: list[float]
    currency: str
    co2_kg_per_kg: float
    late_after_s: NotRequired[float]


class WaitingCosts(NamedTuple):
    """The first two have a value for each class."""

    fuel_kg_per_min: tuple[float, ...]
    money_per_min: tuple[float, ...]
    currency: str = "EUR"
    co2_kg_per_kg: float = 3.15
    late_after_s: float = LATE_AFTER_S  # a flight that waits longer is late

    @classmethod
    def usual(cls, classes: Sequence[str]) -> "WaitingCosts":
        """Return the defaults. Classes that are no wake categories burn the average fuel."""
        scheme = scheme_of(list(classes)) or {}
        categories = (category_of(name, scheme) or "" for name in classes)
        fuel = tuple(_FUEL_KG_PER_MIN.get(each, _AVERAGE_FUEL_KG_PER_MIN) for each in categories)
        return cls(fuel, (84.0,) * len(classes))  # euros of 2022, for a delay under 30 minutes

    def for_classes(self, kept: Sequence[int]) -> "WaitingCosts":
        fuel, money = (tuple(values[k] for k in kept) for values in self[:2])
        return self._replace(fuel_kg_per_min=fuel, money_per_min=money)

    def document(self) -> CostsDocument:
        document: CostsDocument = {
            "fuel_kg_per_min": list(self.fuel_kg_per_min),
            "money_per_min": list(self.money_per_min),
            "currency": self.currency,
            "co2_kg_per_kg": self.co2_kg_per_kg,
        }
        if self.late_after_s != LATE_AFTER_S:
            document["late_after_s"] = self.late_after_s
        return document


def without_known_fuel(classes: Sequence[str], costs: WaitingCosts) -> list[str]:
    """Return the classes whose fuel is only the average of all aircraft."""
    pairs = zip(classes, costs.fuel_kg_per_min, strict=True)
    return [name for name, fuel in pairs if fuel == _AVERAGE_FUEL_KG_PER_MIN]
