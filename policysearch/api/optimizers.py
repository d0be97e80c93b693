"""The argument `optimizers` of `tune` and `minimize`: built-in names, and users' own optimizers."""

from collections.abc import Iterable
from copy import deepcopy
from functools import partial
from typing import Any

from policysearch.api.arguments import as_list
from policysearch.errors import InputError
from policysearch.search.optimizers.base import Factory
from policysearch.studies.study_file import check_own_name

OptimizerLike = str | tuple[str, Factory]
Optimizers = OptimizerLike | Iterable[OptimizerLike]


def optimizer_keys(given: Optimizers | None) -> tuple[dict[str, Any], dict[str, Factory]]:
    """Return the study's keys that name the optimizers, and the factories of the user's own."""
    names: list[str] = []
    factories: dict[str, Factory] = {}
    for each in [given] if _is_pair(given) else as_list(given):
        if isinstance(each, str):
            names.append(each)
            continue
        name, factory = _named_factory(each)
        check_own_name(name)
        if name.lower() in map(str.lower, factories):
            raise InputError(f"optimizers: two are called {name!r}; give each its own name")
        factories[name] = factory
    if not factories:
        return {"optimizers": names or None}, {}
    return {"optimizers": [*names, *factories], "own_optimizers": list(factories)}, factories


def _is_pair(given: object) -> bool:
    if not (isinstance(given, tuple | list) and len(given) == 2 and isinstance(given[0], str)):
        return False
    # A list of a name and a sampler is two optimizers.
    return callable(given[1]) or (isinstance(given, tuple) and _is_sampler(given[1]))


def _is_sampler(given: object) -> bool:
    return hasattr(given, "sample_independent") and not isinstance(given, type)


def _named_factory(given: Any) -> tuple[str, Factory]:
    """A sampler may stand in place of its factory, or alone under the name of its class."""
    if _is_sampler(given):
        given = type(given).__name__, given
    if not _is_pair(given):
        raise InputError(
            "optimizers: give a name, or a pair of a name and a function factory(start, step, "
            f"seed) that makes your own; found {str(given)[:60]}"
        )
    name, maker = given
    if not hasattr(maker, "sample_independent"):
        return name, maker
    advice = "give a factory, such as `lambda start, step, seed: Sampler(seed=seed)`"
    if isinstance(maker, type):
        raise InputError(f"optimizers: {name!r} is a sampler's class; {advice}")
    try:
        return name, partial(_copy_of, deepcopy(maker))
    except TypeError as error:
        raise InputError(f"optimizers: {name!r} cannot be copied ({error}); {advice}") from None


def _copy_of(sampler: object, *arguments: object) -> object:
    return deepcopy(sampler)
