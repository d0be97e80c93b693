"""A shop's stock rule in SimPy: a model that has nothing to do with runways."""

import random
from collections.abc import Iterator
from typing import Any

import simpy

DAYS = 200
CUSTOMERS_A_DAY = 4
HOLDING_COST, LOST_SALE_COST = 0.4, 12.0  # a unit-day, a customer
CARRIERS = {"post": (35.0, 4, 12), "van": (40.0, 1, 4), "air": (120.0, 0, 1)}  # cost, and days


class Shop:
    def __init__(self, reorder_at: int, order_size: int, carrier: str, seed: int) -> None:
        self.env = simpy.Environment()
        self.reorder_at, self.full = reorder_at, reorder_at + order_size
        self.order_cost, *self.days = CARRIERS[carrier]
        self.stock, self.on_order, self.cost = self.full, 0, 0.0
        # A generator for each source of chance, so that every rule meets the same customers.
        self.customers, self.supplier = random.Random(2 * seed), random.Random(2 * seed + 1)
        self.env.process(self.sell())
        self.env.process(self.review())

    def sell(self) -> Iterator[simpy.Event]:
        while True:
            yield self.env.timeout(self.customers.expovariate(CUSTOMERS_A_DAY))
            if self.stock:
                self.stock -= 1
            else:
                self.cost += LOST_SALE_COST

    def review(self) -> Iterator[simpy.Event]:
        while True:
            yield self.env.timeout(1)
            self.cost += HOLDING_COST * self.stock
            position = self.stock + self.on_order
            if position <= self.reorder_at:
                self.env.process(self.order(self.full - position))

    def order(self, units: int) -> Iterator[simpy.Event]:
        self.cost += self.order_cost
        self.on_order += units
        yield self.env.timeout(self.supplier.uniform(*self.days))
        self.on_order -= units
        self.stock += units


def daily_cost(parameters: dict[str, Any], seed: int) -> float:
    shop = Shop(**parameters, seed=seed)
    shop.env.run(until=DAYS)
    return shop.cost / DAYS
