"""JSON as tables: each list of records is a sheet, and each key is a column.

Nested keys are joined by dots, as in "arrival.time". The items of a list within a record share
one cell.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any, TextIO

from policysearch.errors import InputError
from policysearch.files.cells import MAX_COLUMNS, NumberedRow, Sheets, cell_text
from policysearch.files.documents import MAX_NESTING, TOO_DEEP
from policysearch.files.json_stream import SPACE, records

_Key = tuple[str | None, ...]
"""The keys that lead to a value, with None for a step into a list of objects."""

_Cells = dict[_Key, list[object]]


def is_json(file: TextIO, suffix: str) -> bool:
    """Return whether the text begins as JSON does. A CSV file's first title may be "[time]"."""
    file.seek(0)
    head = SPACE.sub("", file.read(4096), count=1)
    if "json" in suffix.lower():
        return head.startswith(("[", "{"))
    return bool(re.match(r"""\[\s*[\[\]{"]|\{\s*(["'}]|\w+\s*:)""", head))


def json_sheets(file: TextIO) -> Sheets:
    """Return the sheets. The whole file is read once first, as any record may bring a new key."""
    keys: dict[tuple[str, ...], dict[_Key, int]] = defaultdict(lambda: defaultdict(int))
    for path, line, fields in records(file):
        for key, values in _cells(fields, len(path) + 1).items():
            keys[path][key] += len(values)
        if max(len(keys[path]), len(keys)) > MAX_COLUMNS:
            raise InputError(f"line {line}: more than the limit of {MAX_COLUMNS} columns")
    sheets: Sheets = {}
    for path, found in keys.items():
        inner_lists = _inner_tables(found)
        own = [key for key in found if _list_of(key) not in inner_lists]
        if own:
            sheets[_title(path) or "top level"] = partial(_rows, file, path, own, ())
        for inner in inner_lists:
            columns = [key for key in found if _list_of(key) == inner] + own
            sheets[_title(path + inner)] = partial(_rows, file, path, columns, inner)
    if not sheets:
        raise InputError(
            "the JSON has no list of records; write it as [{...}, {...}], or as one {...} a line"
        )
    return sheets


def _list_of(key: _Key) -> _Key:
    """Return the key of the outermost list of objects that holds this key, or () for none."""
    return key[: key.index(None) + 1] if None in key else ()


def _inner_tables(counts: dict[_Key, int]) -> list[_Key]:
    """Return the lists within records that are tables themselves, given each key's count.

    Such a record is a page or a poll of a feed. The objects in its list have more keys than it
    has, or far outnumber its own values.
    """
    lists: dict[_Key, list[int]] = defaultdict(list)
    for key, count in counts.items():
        lists[_list_of(key)].append(count)
    own = lists.pop((), [])
    return [key for key, its in lists.items() if len(its) > len(own) or max(its) > 5 * max(own)]


def _rows(
    file: TextIO, path: tuple[str, ...], columns: list[_Key], inner: _Key
) -> Iterator[NumberedRow]:
    """Yield the titles, then a row for each record, or for each item of its list `inner`."""
    yield 1, [_title(key[len(inner) :] if _list_of(key) == inner else key) for key in columns]
    for record in (each for each in records(file) if each.path == path):
        rows = [_cells(record.fields)]
        if inner:
            page = {key: values for key, values in rows[0].items() if _list_of(key) != inner}
            rows = [page | _cells(item, key=inner) for item in _objects_in(record.fields, inner)]
        for row in rows:
            yield record.line, [_joined_text(row[key]) if key in row else "" for key in columns]


def _objects_in(value: Any, inner: _Key) -> list[dict[str, Any]]:
    """Return the objects in a record's list."""
    for step in inner[:-1]:
        value = value.get(step) if isinstance(value, dict) else None
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []


def _cells(value: Any, depth: int = 0, key: _Key = (), into: _Cells | None = None) -> _Cells:
    """Return the plain values under each key of an object or a list."""
    into = {} if into is None else into
    if depth >= MAX_NESTING:
        raise InputError(TOO_DEEP)
    if isinstance(value, dict):
        members = [((*key, name), item) for name, item in value.items()]
    else:
        members = [((*key, None) if isinstance(item, dict) else key, item) for item in value]
    for own, item in members:
        if isinstance(item, (dict, list)):
            _cells(item, depth + 1, own, into)
        else:
            into.setdefault(own, []).append(item)
    return into


def _title(key: _Key) -> str:
    return _joined_text([".".join(filter(None, key))])


def _joined_text(values: list[object]) -> str:
    text = ", ".join([cell_text(value) for value in values if value is not None])
    # An escape such as \ud800 gives half a character, which could not be printed.
    return text if text.isascii() else text.encode(errors="replace").decode()
