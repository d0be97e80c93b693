"""A user's table of types: designators, codes or names, each with a class or a designator."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path

from policysearch.errors import InputError, error_context
from policysearch.files.cells import NumberedRow
from policysearch.files.rows import open_table, path_and_sheet
from policysearch.files.text import is_missing, match_key, tidy
from policysearch.logs.aircraft.classifier import Classifier
from policysearch.logs.aircraft.designators import built_in_types
from policysearch.logs.aircraft.schemes import SCHEMES

MAX_MEGABYTES = 16  # room for every designator, with many columns beside it
_CODE = re.compile(r"\s*([A-Za-z]\w{1,3}|\d\w\w)\s*")


def read_type_table(source: Path, classifier: Classifier) -> dict[str, str]:
    """Return a map from each type's key to that of its class or designator.

    The columns are told apart by their contents, not by their titles.
    """

    def suits(name: str, head: list[NumberedRow]) -> int:
        return sum(len(row) > 1 and any(map(classifier.is_category, row)) for _, row in head)

    path, choice = path_and_sheet(source, suits)
    with error_context(path):
        with open_table(path, MAX_MEGABYTES, choice) as table:
            rows = [(line, row) for line, row in table.rows if len(row) > 1]
        columns = list(zip_longest(*(row for _, row in rows), fillvalue=""))
        targets = columns.pop(_target_column(columns, classifier))
        columns.sort(key=lambda column: -len(set(filter(_CODE.fullmatch, column))))
        main = _entries([line for line, _ in rows], columns[0], targets, classifier)
        return _synonyms(columns[1:], targets, classifier) | main


def _is_target(text: str, classifier: Classifier) -> bool:
    return classifier.is_category(text) or match_key(text) in built_in_types()


def _target_column(columns: Sequence[Sequence[str]], classifier: Classifier) -> int:
    """Return the column with the most classes, or else the last with the most designators."""
    fits = []
    for c, column in enumerate(columns):
        if not classifier.misreads(column):
            classes = sum(map(classifier.is_category, column))
            targets = sum(_is_target(text, classifier) for text in column)
            fits.append((classes, targets, -c if classes else c, c))
    classes, targets, _, best = max(fits, default=(0, 0, 0, 0))
    others = (column for c, column in enumerate(columns) if c != best)
    if not targets or (not classes and any(map(classifier.misreads, others))):
        raise InputError("give a column of types, and a column of their classes or designators")
    return best


def _entries(
    lines: list[int], types: Sequence[str], targets: Sequence[str], classifier: Classifier
) -> dict[str, str]:
    table: dict[str, str] = {}
    for line, kind, target in zip(lines, types, targets, strict=True):
        if is_missing(kind) or "/" in target:  # "Light/Medium" decides nothing
            continue
        if _is_target(target, classifier):
            earlier = table.setdefault(match_key(kind), match_key(target))
            if classifier.classify(earlier) != classifier.classify(target):
                raise InputError(f"line {line}: {tidy(kind)!r} has two classes; keep one")
        elif _CODE.fullmatch(target) and not target.strip().isalpha():
            continue  # a designator that is not built in; its aircraft will show as unknown
        elif _is_data_row(kind, below_an_entry=bool(table)):
            raise InputError(f"line {line}: {tidy(target)!r} is neither a class nor a designator")
    return table


def _is_data_row(kind: str, below_an_entry: bool) -> bool:
    """Return whether a row with this type is an entry, and not a title or a note."""
    is_code, has_digit = bool(_CODE.fullmatch(kind)), bool(re.search(r"\d", kind))
    return is_code or has_digit if below_an_entry else is_code and has_digit


def _synonyms(
    columns: Sequence[Sequence[str]], targets: Sequence[str], classifier: Classifier
) -> dict[str, str]:
    """Return the codes and names in the other columns that lead to one class only."""
    found = defaultdict(set)
    for column in columns:
        keys = list(map(match_key, column))
        of_numbers = 2 * sum(key.replace(".", "").isdecimal() for key in keys) > len(keys)
        if of_numbers and "iata" not in keys[0]:  # seats or weights
            continue
        for key, target in zip(keys, targets, strict=True):
            is_word = len(key) < 3 or any(key in scheme for scheme in SCHEMES) or is_missing(key)
            if not is_word and _is_target(target, classifier):
                found[key].add(match_key(target))
    return {
        key: min(own) for key, own in found.items() if len(set(map(classifier.classify, own))) == 1
    }
