"""The optimizers. A new one is a file in this folder and an entry in OPTIMIZERS."""

from pkgutil import resolve_name

from policysearch.search.optimizers.base import Optimizer

# Each is imported only if a study uses it.
OPTIMIZERS = {
    "annealing": "annealing:Annealing",
    "ga": "genetic:GeneticAlgorithm",
    "optuna": "optuna:CmaEsSearch",
    "optuna-cmaes": "optuna:CmaEsSearch",
    "optuna-tpe": "optuna:TpeSearch",
}
DEFAULT_OPTIMIZERS = ("annealing", "ga", "optuna")


def optimizer_named(name: str) -> type[Optimizer]:
    return resolve_name(f"{__name__}.{OPTIMIZERS[name]}")
