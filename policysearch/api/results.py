"""Results as users get them: dicts whose keys have types, and which show themselves as tables."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar, cast

from policysearch.api.records import records
from policysearch.files.display.commands import NextStep
from policysearch.files.display.tables import Part
from policysearch.files.display.templates import render
from policysearch.files.display.terminal import as_text
from policysearch.studies.results import SearchSummary

if TYPE_CHECKING:
    import pandas

Keys = TypeVar("Keys", bound=Mapping[str, object])


class SavedStudy(SearchSummary):
    """What `tune` and `minimize` add to the keys of result.json."""

    folder: str
    best_file: str  # None only for a sweep that is paused, or has several settings


def _nothing(keys: object, details: bool) -> list[Part]:
    return []


class Result(dict[str, Any]):
    """A dict that prints as its command does, and with the format "details" as with --details.

    A TypedDict cannot have methods, so public functions declare one of those and return this.
    """

    def __init__(
        self,
        keys: Mapping[str, Any],
        draw: Callable[[Any, bool], list[Part]] = _nothing,
        steps: Sequence[NextStep] = (),
    ) -> None:
        """`draw` takes the keys, and whether to give the details. A command prints the `steps`."""
        super().__init__(keys)
        self.draw, self.steps = draw, steps

    def _parts(self, details: bool) -> list[Part] | None:
        try:
            parts = self.draw(self, details)
        except (LookupError, TypeError, ValueError):  # the user has changed its keys
            return None
        return [*parts, f"Keys: {', '.join(self)}"] if parts else None

    def __repr__(self) -> str:
        parts = self._parts(False)
        return as_text(parts) if parts else super().__repr__()

    def __format__(self, form: str) -> str:
        if form != "details":
            return super().__format__(form)
        parts = self._parts(True)
        return as_text(parts) if parts else super().__repr__()

    def _repr_html_(self) -> str | None:
        parts = self._parts(False)
        return render("files/display/parts.html", parts=parts) if parts else None


def shown(
    keys: Keys, draw: Callable[[Keys, bool], list[Part]], steps: Sequence[NextStep] = ()
) -> Keys:
    """Return the keys as a `Result`, under their own type."""
    return cast(Keys, Result(keys, draw, steps))


def to_dataframe(result: Mapping[str, object]) -> "pandas.DataFrame":
    """Return a result as a pandas DataFrame. No other function needs pandas.

    It has a row for each of `results` and of a what-if's, for each optimizer of a sweep's
    settings, or else one. Nested keys are joined by dots, and an interval becomes `.low` and
    `.high`.

    Args:
        result: What any function here returned, or the same read from JSON.

    Example:
        >>> from policysearch import compare
        >>> table = to_dataframe(compare("paper", rates=45, optimum=False)).set_index("policy")
        >>> round(float(table.loc["jll+", "ci95_s.low"]))
        29
    """
    try:
        import pandas
    except ImportError:
        raise ImportError("to_dataframe needs pandas; run `pip install pandas`") from None
    return pandas.DataFrame(records(result))
