"""A user's rule, from its file or from a Python function."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

from policysearch.errors import InputError, error_context
from policysearch.files.text import read_text
from policysearch.runways.model.families.own import own_family
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.model.policy import Policy

RuleLike = str | PathLike[str] | Callable[..., Any]


def is_rule(given: object) -> bool:
    if isinstance(given, str | PathLike):
        return str(given).strip().lower().endswith(".py")
    return callable(given)


def rule_name(given: RuleLike) -> str:
    return getattr(given, "__name__", "rule") if callable(given) else str(given)


def read_rule(given: RuleLike) -> Rule:
    with error_context(rule_name(given)):
        if callable(given):
            return Rule.of(given)
        return Rule(read_text(Path(given), max_megabytes=1).rstrip() + "\n")


def rule_policy(given: RuleLike) -> Policy:
    """Return the policy of a rule that has no tables to tune."""
    rule, name = read_rule(given), rule_name(given)
    if tables := rule.parsed.tables:
        raise InputError(
            f"{name}: has tables to tune ({', '.join(tables)}); run `tune --family {name}`, and "
            "give the best.json that it saves"
        )
    return own_family(rule).policy(name, (), {})
