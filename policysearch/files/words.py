"""Lists of words from data files, matched however a title or a cell spells them."""

import re
import tomllib
import unicodedata
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any


@lru_cache(maxsize=2**16)
def plain_words(text: str) -> str:
    """Return lower-case words without accents: "ArrTime (réel)" gives "arr time reel"."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)  # camel case
    if not text.isascii():
        decomposed = unicodedata.normalize("NFKD", text)
        text = "".join(c for c in decomposed if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))


class Words:
    """A list of words and phrases between commas. Spaces are optional; * is any start or end."""

    def __init__(self, *listings: str) -> None:
        self.listing = ",".join(listings)

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        """The pattern of any entry. It is compiled on first use, as most commands read no log."""
        entries = sorted(map(str.strip, self.listing.split(",")), key=len, reverse=True)
        forms = (
            r"\w*".join(plain_words(part).replace(" ", " ?") for part in entry.split("*"))
            for entry in entries
            if entry
        )
        return re.compile(rf"\b(?:{'|'.join(forms)})\b")

    def __or__(self, other: "Words") -> "Words":
        return Words(self.listing, other.listing)

    def place_in(self, text: str) -> int | None:
        """Return where the first of these words starts in `plain_words(text)`, if any does."""
        found = self._pattern.search(plain_words(text))
        return found.start() if found else None

    def occur_in(self, text: str) -> bool:
        return self.place_in(text) is not None

    def __contains__(self, word: str) -> bool:
        """Return whether one plain word is listed. This is far quicker than `make_up`."""
        return self._pattern.fullmatch(word) is not None

    def removed_from(self, text: str) -> str:
        return " ".join(self._pattern.sub("", plain_words(text)).split())

    def make_up(self, text: str) -> bool:
        """Return whether the text is one or more of these words, and nothing else."""
        return self.occur_in(text) and not self.removed_from(text)


@cache
def load_data(path: Path) -> dict[str, Any]:
    """Return the contents of one of the package's own TOML files."""
    return tomllib.loads(path.read_text("utf-8"))


def load_words(path: Path, section: str) -> dict[str, Words]:
    return {name: Words(listing) for name, listing in load_data(path)[section].items()}
