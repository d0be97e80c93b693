"""From a type as airlines and websites write it, to its ICAO designator."""

import re
from functools import cache, lru_cache
from itertools import chain, pairwise
from pathlib import Path

from policysearch.files.words import Words, load_data, plain_words
from policysearch.logs.results import HELICOPTER

_NAMES = Path(__file__).with_name("type_names.toml")


@cache
def built_in_types() -> dict[str, list[str]]:
    """Return each designator's categories, in the order of SCHEMES."""
    return {
        designator.lower(): [HELICOPTER] * 3 if key == HELICOPTER else key.split("/")
        for key, designators in load_data(Path(__file__).with_name("aircraft_types.toml")).items()
        for designator in designators.split()
    }


@cache
def _iata_codes() -> dict[str, str]:
    listed = load_data(_NAMES)["iata"].items()
    return {code.lower(): key.lower() for key, codes in listed for code in codes.split()}


@cache
def _name_patterns() -> list[tuple[re.Pattern[str], str]]:
    listed = load_data(_NAMES)["names"].items()
    return [(re.compile(rf"\b(?:{pattern})"), key.lower()) for key, pattern in listed]


@cache
def _any_name() -> re.Pattern[str]:
    """Return one pattern for all names, which quickly rules out most texts."""
    return re.compile(rf"\b(?:{'|'.join(load_data(_NAMES)['names'].values())})")


@cache
def _ground_words() -> Words:
    return Words(load_data(_NAMES)["ground"])


def is_ground_transport(text: str) -> bool:
    """Return whether the text names a train or a bus: "Bus service", but not "Bus to stand 4"."""
    first, *rest = plain_words(text).split() or [""]
    return _ground_words().make_up(text) or (len(rest) == 1 and _ground_words().make_up(first))


def family_of(code: str) -> list[str]:
    """Return the designators whose IATA codes begin as this Airbus or Boeing code does.

    That of the code itself, if it is IATA's, comes first.
    """
    code = code.strip().lower()
    if not re.fullmatch(r"[37]\d[a-z\d]", code):
        return []
    family = sorted((each for each in _iata_codes() if each[:2] == code[:2]), key=code.__ne__)
    return [_iata_codes()[each] for each in family]


def is_retired_code(code: str) -> bool:
    """Return whether it is IATA's code for a type that has all but left service."""
    return _iata_codes().get(code.strip().lower(), "-").upper() in load_data(_NAMES)["retired"]


def words_in(text: str) -> list[str]:
    """Return the words of a type such as "A320 (EI-DVM)" or "H/B744/L", without a registration."""
    registration = r"\([a-z0-9]{1,2}-[a-z0-9]+\)|\(n\d\w*\)"
    return re.findall(r"[a-z0-9]+", re.sub(registration, "", text.lower()))


@lru_cache(maxsize=2**14)
def designator_in(text: str) -> str | None:
    """Return the built-in designator that the text names, in lower case, or None."""
    words = words_in(text[:120])  # anything longer is a remark
    known, iata = built_in_types(), _iata_codes()
    whole = "".join(words)
    if whole in known or (len(words) == 1 and whole in iata):
        return whole if whole in known else iata[whole]
    # In "B737-300" and "E190-E2", what follows makes it another type.
    alone = [a for a, b in pairwise([*words, ""]) if not re.match(r"\d|e2$", b) and len(a) > 2]
    spaced = " ".join(re.findall(r"[a-z]+|\d+", " ".join(words)))
    patterns = _name_patterns() if _any_name().search(spaced) else []
    named = (key for pattern, key in patterns if pattern.search(spaced))
    joined = (a + b for a, b in pairwise(words) if a.isalpha() and b.isdecimal())  # as in PA-24
    # A maker's letter before an IATA code, as in A32A and B73H
    coded = [iata[whole[1:]]] if whole[:1] in ("a", "b") and whole[1:] in iata else []
    candidates = chain(alone, named, joined, (key for key in coded if key[0] == whole[0]))
    return next((key for key in candidates if key in known), None)
