"""A scenario file's [costs]."""

import math
from collections.abc import Sequence
from typing import Any

from policysearch.errors import InputError
from policysearch.files.documents import Name, NonNegative, Schema
from policysearch.runways.model.costs import WaitingCosts
from policysearch.runways.model.per_class import in_class_order, per_class

_PerMinute: Any = per_class(NonNegative)


class CostsFile(Schema):
    """What a minute of waiting costs. A key that is left out, or a class's fuel, has a default."""

    fuel_kg_per_min: _PerMinute | None = None
    money_per_min: _PerMinute | None = None
    currency: Name | None = None
    co2_kg_per_kg: NonNegative | None = None
    late_after_s: NonNegative | None = None

    def costs(self, classes: Sequence[str]) -> WaitingCosts:
        usual, given = WaitingCosts.usual(classes), self.model_dump(exclude_none=True)
        if self.fuel_kg_per_min is not None:
            fuel = in_class_order("fuel_kg_per_min", self.fuel_kg_per_min, classes, math.nan)
            pairs = zip(fuel, usual.fuel_kg_per_min, strict=True)
            given["fuel_kg_per_min"] = tuple(y if math.isnan(x) else x for x, y in pairs)
        if self.money_per_min is not None:
            money = in_class_order("money_per_min", self.money_per_min, classes)
            given["money_per_min"] = tuple(money)
        elif self.currency not in (None, usual.currency):
            raise InputError(f"currency: the default is in {usual.currency}; add money_per_min")
        return usual._replace(**given)
