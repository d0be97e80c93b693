"""The schemes of wake categories, and the ways in which a class's label may name a category."""

import re
from functools import lru_cache
from pathlib import Path

from policysearch.files.text import match_key
from policysearch.files.words import load_data

Scheme = dict[str, str]
"""Each spelling's category."""

ICAO, FAA, RECAT = SCHEMES = tuple(
    {
        word: category
        for category, words in scheme.items()
        for word in (category.lower(), *words.split())
    }
    for scheme in load_data(Path(__file__).with_name("schemes.toml")).values()
)


@lru_cache(maxsize=2**14)
def label_forms(label: str) -> tuple[str, ...]:
    """Return a label's keys, the most exact first.

    "Upper Heavy (CAT-B)*" also gives "upper_heavy" and "b".
    """
    bare = re.sub(r"[*†‡⁰¹²³⁴-⁹\"“”]|\[\w\]", "", label)
    parts = [bare, *re.split(r"[()\[\]=:/,]| [-–] ", bare)]
    plain = (
        re.sub(r"^(cat|category|class|group)[_.]+|_(aircraft|jets?)$", "", match_key(p))
        for p in parts
    )
    return tuple(filter(None, dict.fromkeys([match_key(label), *plain])))


def category_of(label: str, scheme: Scheme) -> str | None:
    return next((scheme[form] for form in label_forms(label) if form in scheme), None)


def scheme_of(labels: list[str]) -> Scheme | None:
    """Return the first scheme in which each label is a different category, or None."""
    for scheme in SCHEMES:
        categories = {category_of(label, scheme) for label in labels} - {None}
        if len(categories) == len(labels):
            return scheme
    return None


def weight_order(labels: list[str]) -> list[int] | None:
    """Return each label's rank in its scheme, from 0 for the heaviest, or None if none fits."""
    if not (scheme := scheme_of(labels)):
        return None
    order = list(dict.fromkeys(scheme.values()))
    return [order.index(category_of(label, scheme) or "") for label in labels]
