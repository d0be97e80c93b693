"""The optimizers. A new one is a file in this folder and an entry in OPTIMIZERS."""

from collections.abc import Collection

from policysearch.runtime.lazy import lazy_module
from policysearch.search.optimizers.base import Optimizer

# Each is imported only if a study uses it.
OPTIMIZERS = {
    "annealing": "annealing:Annealing",
    "ga": "genetic:GeneticAlgorithm",
    "cmaes": "cmaes:CmaEs",
    "optuna": "optuna:OptunaCmaEs",
    "optuna-cmaes": "optuna:OptunaCmaEs",
    "optuna-tpe": "optuna:OptunaTpe",
}
DEFAULT_OPTIMIZERS = ("annealing", "ga", "cmaes", "optuna")
FIRST_DEFAULT_OPTIMIZERS = ("annealing", "ga", "optuna")
"""The default of releases 0.1 and 0.2, with which their run folders go on."""


def optimizer_named(name: str) -> type[Optimizer]:
    module, kind = OPTIMIZERS[name].split(":")
    return getattr(lazy_module(f"{__name__}.{module}"), kind)


def main_optimizers(portfolio: Collection[str]) -> list[str]:
    """Return the optimizers of a portfolio for which its budget is planned.

    `optuna` runs the same method as `cmaes`, more slowly. So beside `cmaes` it adds nothing to the
    budget, and begins with a small share of it.
    """
    return [name for name in portfolio if name != "optuna" or "cmaes" not in portfolio]
