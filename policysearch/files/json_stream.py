"""The records of a JSON file, one at a time, so that a large file is never whole in memory."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple, TextIO

from policysearch.errors import InputError
from policysearch.files.documents import MAX_MEGABYTES, MAX_NESTING, TOO_DEEP, unique_keys
from policysearch.files.text import MEGABYTE

# White space, with the marks that editors and streams leave, comment lines, and Markdown's fences
SPACE = re.compile(r"(?:[\s\ufeff\x1a\x1e]|(?://|#|```).*)*+")


class Record(NamedTuple):
    path: tuple[str, ...]  # the keys that lead to its list
    line: int
    fields: dict[str, Any]


def records(file: TextIO) -> Iterator[Record]:
    """Yield each object that is an item of a list, or one of several objects in the file."""
    text = _Scanner(file)
    if text.has_several_objects():
        while text.peek():
            yield from _walk(text, (), in_list=True)
            text.skip(",")
    while text.peek():
        yield from _walk(text, (), in_list=False)


def _walk(
    text: "_Scanner", path: tuple[str, ...], in_list: bool, depth: int = 0
) -> Iterator[Record]:
    """Read one value, and yield the records in it."""
    if depth > MAX_NESTING:
        raise InputError(TOO_DEEP)
    if text.skip("["):
        for _ in text.members("]"):
            yield from _walk(text, path, True, depth + 1)
    elif not in_list and text.skip("{"):
        for _ in text.members("}"):
            if text.peek() != '"':
                raise text.invalid("expecting a key in double quotes")
            key = text.value()
            if not text.skip(":"):
                raise text.invalid("expecting ':'")
            yield from _walk(text, (*path, key), False, depth + 1)
    else:
        line, value = text.line(), text.value()
        if isinstance(value, dict):
            yield Record(path, line, value)


class _Scanner:
    """Reads JSON piece by piece, through a window that slides along the file."""

    def __init__(self, file: TextIO) -> None:
        file.seek(0)
        self._file, self._window, self._at = file, "", 0
        self._line, self._counted = 1, 0
        self._decode = json.JSONDecoder(object_pairs_hook=unique_keys, strict=False).raw_decode
        self._max_record = MAX_MEGABYTES * MEGABYTE
        self._ended = False

    def peek(self) -> str:
        """Return the next character after any space, or "" at the end of the file."""
        while True:
            self._at = SPACE.match(self._window, self._at).end()  # type: ignore[union-attr]
            if self._ended or len(self._window) - self._at > self._max_record:
                return self._window[self._at : self._at + 1]
            self.line()
            more = self._file.read(self._max_record)
            self._window, self._ended = self._window[self._at :] + more, not more
            self._at = self._counted = 0

    def line(self) -> int:
        """Return the number of the current line."""
        self._line += self._window.count("\n", self._counted, self._at)
        self._counted = self._at
        return self._line

    def skip(self, mark: str) -> bool:
        """Pass over the mark if it comes next, and return whether it did."""
        found = self.peek() == mark
        self._at += found
        return found

    def members(self, closing: str) -> Iterator[None]:
        """Yield before each member of a list or an object, which the caller then reads."""
        while not self.skip(closing):
            yield
            if not self.skip(",") and self.peek() != closing:
                raise self.invalid(f"expecting ',' or '{closing}'")

    def value(self) -> Any:
        """Read the next value whole."""
        self.peek()
        try:
            value, self._at = self._decode(self._window, self._at)
        except RecursionError:
            raise InputError(TOO_DEEP) from None
        except json.JSONDecodeError as error:
            # Where the window cuts a value short, the error is at its end, or in an open string.
            open_string = error.msg.startswith("Unterminated")
            at_end = error.pos - self._at > self._max_record - 10  # give or take a token
            if not self._ended and (open_string or at_end):
                cause = f"a record is over the limit of {MAX_MEGABYTES} MB"
                raise InputError(f"line {self.line()}: {cause}") from None
            self._at = len(self._window) if open_string else error.pos
            raise self.invalid(error.msg.lower().removesuffix(" at")) from None
        except ValueError as error:  # a key that is given twice, or thousands of digits
            raise InputError(f"line {self.line()}: {error}") from None
        return value

    def has_several_objects(self) -> bool:
        """Return whether another object follows the first, as with one record a line."""
        if self.peek() != "{":
            return False
        try:
            end = self._decode(self._window, self._at)[1]
        except (ValueError, RecursionError):  # too long for a record, or a fault to report later
            return False
        return bool(re.compile(rf"{SPACE.pattern},?{SPACE.pattern}\{{").match(self._window, end))

    def invalid(self, cause: str) -> InputError:
        line, found = self.line(), self._window[self._at : self._at + 30].partition("\n")[0]
        if not self.peek():
            return InputError(f"not valid JSON: it breaks off at line {line}; get the file again")
        return InputError(f"not valid JSON: line {line}: {cause}, at {found!r}")
