"""Tables with typed columns: Parquet files and pandas DataFrames."""

from collections.abc import Generator, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from policysearch.errors import InputError
from policysearch.files.cells import Columns, NumberedRow, cell_text, check_unpacked


class ParquetRows(Iterator[NumberedRow]):
    """A Parquet file's titles and rows. Those not yet taken can be had faster by column."""

    def __init__(self, path: Path, max_megabytes: int) -> None:
        self._batches, self._line = _parquet_batches(path, max_megabytes), 0
        self._rows: Iterator[tuple[str, ...]] = iter(())
        self.close = self._batches.close

    def __next__(self) -> NumberedRow:
        while (row := next(self._rows, None)) is None:
            self._rows = zip(*next(self._batches), strict=True)
        self._line += 1
        return self._line, list(row)

    def rest_by_column(self) -> Iterator[Columns]:
        """Yield the remaining rows in batches, without those that are empty."""
        for columns in chain([list(zip(*self._rows, strict=True))], self._batches):
            if not any(all(map(str.strip, cells)) for cells in columns):
                rows = (row for row in zip(*columns, strict=True) if any(map(str.strip, row)))
                columns = list(zip(*rows, strict=True))
            if columns and columns[0]:
                yield columns


def _parquet_batches(path: Path, max_megabytes: int) -> Generator[Columns, None, None]:
    """Yield the titles, and then the rows in batches."""
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError("Parquet needs pyarrow; run `pip install pyarrow`") from None
    try:
        with pyarrow.parquet.ParquetFile(path) as file:
            groups = map(file.metadata.row_group, range(file.num_row_groups))
            check_unpacked(sum(group.total_byte_size for group in groups), max_megabytes)
            yield [[title] for title in file.schema_arrow.names]
            size = 0
            # Few rows, as they are unpacked before the check, and too few to repay threads.
            for batch in file.iter_batches(4096, use_threads=False):
                size += batch.nbytes
                check_unpacked(size, max_megabytes)
                yield list(map(_column_texts, batch.columns))
    except (pyarrow.ArrowException, OSError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"not a readable Parquet file ({cause}); save it again") from None


def _column_texts(column: Any) -> list[str]:
    """Return each cell as `cell_text` would. Arrow writes what it can, as Python is far slower."""
    from pyarrow import compute, types

    kind = column.type
    if column.null_count == len(column):
        return [""] * len(column)
    if types.is_dictionary(kind):
        return _column_texts(column.dictionary_decode())
    if types.is_boolean(kind):
        column = compute.ascii_capitalize(column.cast("string"))
    elif types.is_timestamp(kind):
        column = _timestamp_texts(column)
    elif types.is_integer(kind) or types.is_date32(kind):
        column = column.cast("string")
    elif kind in ("float", "double") and compute.max(compute.abs(column)).as_py() < 1e10:
        column = column.cast("string")  # from there on it would write an exponent
    values = column.to_pylist()
    if not (types.is_string(column.type) or types.is_large_string(column.type)):
        return list(map(cell_text, values))
    return [text or "" for text in values] if column.null_count else values


def _timestamp_texts(column: Any) -> Any:
    """Return timestamps as text. Arrow is slow to write a zone, so one is written for all."""
    from pyarrow import compute

    if column.type.tz is None:
        return column.cast("string")
    local = compute.local_timestamp(column)
    if len(compute.unique(compute.subtract(local, column.cast(local.type))).drop_null()) > 1:
        return column.cast("string")  # the clocks change within this batch
    first = column.drop_null()[:1]
    plain, zoned = (x.cast("string")[0].as_py() for x in (compute.local_timestamp(first), first))
    end = len(plain) + 9  # any position past the end appends
    return compute.binary_replace_slice(local.cast("string"), end, end, zoned[len(plain) :])


def frame_rows(frame: Any) -> Iterator[NumberedRow]:
    """Yield a DataFrame's titles and rows. An index with a name or of times is a column too."""
    if not hasattr(frame, "itertuples"):
        raise InputError(f"give a file's path or a pandas DataFrame, not {type(frame).__name__}")
    if any(frame.index.names) or frame.index.dtype.kind == "M":
        frame = frame.reset_index(allow_duplicates=True)
    yield 1, list(map(str, frame.columns))
    for line, values in enumerate(frame.itertuples(index=False, name=None), start=2):
        yield line, list(map(cell_text, values))
