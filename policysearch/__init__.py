"""Find the best rule for sending arriving aircraft to runways.

`__version__` and the names in `__all__` are the public interface; the subpackages are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__: str

_HOMES = {
    "airports.scenario_file": ["load_scenario"],
    "api.airports": ["fit", "presets"],
    "api.comparing": ["capacity", "compare", "replay", "simulate"],
    "api.exact": ["analyze", "optimum"],
    "api.outputs": ["export", "history", "report", "schema"],
    "api.results": ["to_dataframe"],
    "api.studies": ["minimize", "tune"],
    "errors": ["InputError"],
    "model.policy_file": ["load_policy"],
    "model.scenario": ["Scenario"],
}

__all__ = [
    "InputError",
    "Scenario",
    "analyze",
    "capacity",
    "compare",
    "export",
    "fit",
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
    from policysearch.airports.scenario_file import load_scenario
    from policysearch.api.airports import fit, presets
    from policysearch.api.comparing import capacity, compare, replay, simulate
    from policysearch.api.exact import analyze, optimum
    from policysearch.api.outputs import export, history, report, schema
    from policysearch.api.results import to_dataframe
    from policysearch.api.studies import minimize, tune
    from policysearch.errors import InputError
    from policysearch.model.policy_file import load_policy
    from policysearch.model.scenario import Scenario
else:

    def __getattr__(name: str) -> object:
        """Imports on first use, so that `--help` does not wait for NumPy and Numba."""
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
