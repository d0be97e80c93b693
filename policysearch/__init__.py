"""Find the best rule for giving arriving aircraft their runway and their place in line.

`__version__` and the names in `__all__` are the public interface; the subpackages are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__: str

_HOMES = {
    "api.airports": ["fit", "presets"],
    "api.comparing": ["capacity", "compare", "replay", "simulate"],
    "api.environment": ["environment"],
    "api.exact": ["analyze", "optimum"],
    "api.exports": ["export", "schema"],
    "api.fitness": ["fitness"],
    "api.minimizing": ["minimize"],
    "api.reports": ["history", "report"],
    "api.results": ["to_dataframe"],
    "api.sequencer": ["Sequencer"],
    "api.tuning": ["tune"],
    "errors": ["InputError"],
    "runways.model.agent": ["Agent"],
    "runways.model.policy_file": ["load_policy"],
    "runways.model.scenario": ["Scenario"],
    "runways.model.scenario_file": ["load_scenario"],
}

__all__ = [
    "Agent",
    "InputError",
    "Scenario",
    "Sequencer",
    "analyze",
    "capacity",
    "compare",
    "environment",
    "export",
    "fit",
    "fitness",
    "history",
    "load_policy",
    "load_scenario",
    "minimize",
    "optimum",
    "presets",
    "replay",
    "report",
    "schema",
    "simulate",
    "to_dataframe",
    "tune",
]

if TYPE_CHECKING:
    from policysearch.api.airports import fit, presets
    from policysearch.api.comparing import capacity, compare, replay, simulate
    from policysearch.api.environment import environment
    from policysearch.api.exact import analyze, optimum
    from policysearch.api.exports import export, schema
    from policysearch.api.fitness import fitness
    from policysearch.api.minimizing import minimize
    from policysearch.api.reports import history, report
    from policysearch.api.results import to_dataframe
    from policysearch.api.sequencer import Sequencer
    from policysearch.api.tuning import tune
    from policysearch.errors import InputError
    from policysearch.runways.model.agent import Agent
    from policysearch.runways.model.policy_file import load_policy
    from policysearch.runways.model.scenario import Scenario
    from policysearch.runways.model.scenario_file import load_scenario
else:

    def __getattr__(name: str) -> object:
        """Import a name on first use, so that `--help` does not wait for NumPy and Numba."""
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
