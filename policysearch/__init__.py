"""Find the best rule for sending arriving aircraft to one of two runways.

The names in `__all__` are the public interface; the subpackages are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from policysearch.airports.scenario_file import load_scenario
    from policysearch.api.evaluating import analyze, capacity, compare, optimum, simulate
    from policysearch.api.studies import minimize, tune
    from policysearch.errors import InputError
    from policysearch.model.policy_file import load_policy
    from policysearch.model.scenario import Scenario

__all__ = [
    "InputError",
    "Scenario",
    "analyze",
    "capacity",
    "compare",
    "load_policy",
    "load_scenario",
    "minimize",
    "optimum",
    "simulate",
    "tune",
]

_HOMES = {
    "InputError": "errors",
    "Scenario": "model.scenario",
    "load_policy": "model.policy_file",
    "load_scenario": "airports.scenario_file",
    **dict.fromkeys(("analyze", "capacity", "compare", "optimum", "simulate"), "api.evaluating"),
    **dict.fromkeys(("minimize", "tune"), "api.studies"),
}


def __getattr__(name: str) -> Any:
    """Imports on first use, so that `--help` does not wait for NumPy and Numba."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
