"""The one error that users are meant to see."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy.

    Example:
        >>> from policysearch import load_scenario
        >>> try:
        ...     load_scenario("papr")
        ... except InputError as error:
        ...     print(error)
        scenario: 'papr' is neither a file nor a preset; did you mean 'paper'?
    """


class NothingWorks(InputError):
    """No evaluation has worked, so the study's folder may hold nothing worth keeping."""


@contextmanager
def error_context(source: object) -> Iterator[None]:
    """Put a file's or a field's name, unless it is None, before any InputError raised inside."""
    try:
        yield
    except InputError as error:
        if source is None:
            raise
        raise InputError(f"{source}: {error}") from None


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return advice for an unknown word: the nearest known one, or else all of them."""
    known = list(choices)
    nearest = get_close_matches(word, known, n=1, cutoff=0.7)
    return f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(known)}"
