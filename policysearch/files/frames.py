"""Tables with typed columns: Parquet files and pandas DataFrames."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from policysearch.errors import InputError
from policysearch.files.cells import NumberedRow, cell_text, check_unpacked


def parquet_rows(path: Path, max_megabytes: int) -> Iterator[NumberedRow]:
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError("Parquet needs pyarrow; run `pip install pyarrow`") from None
    try:
        with pyarrow.parquet.ParquetFile(path) as file:
            groups = map(file.metadata.row_group, range(file.num_row_groups))
            check_unpacked(sum(group.total_byte_size for group in groups), max_megabytes)
            yield 1, list(file.schema_arrow.names)
            line = size = 1
            for batch in file.iter_batches(4096):  # few rows, as they are unpacked before the check
                check_unpacked(size := size + batch.nbytes, max_megabytes)
                for cells in zip(*map(_column_texts, batch.columns), strict=True):
                    yield (line := line + 1), list(cells)
    except (pyarrow.ArrowException, OSError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"not a readable Parquet file ({cause}); save it again") from None


def _column_texts(column: Any) -> list[str]:
    import pyarrow

    if pyarrow.types.is_timestamp(column.type):  # as objects they are slow, and may need pandas
        column = column.cast(pyarrow.string())
    return list(map(cell_text, column.to_pylist()))


def frame_rows(frame: Any) -> Iterator[NumberedRow]:
    """Yield a DataFrame's titles and rows. An index with a name or of times is a column too."""
    if not hasattr(frame, "itertuples"):
        raise InputError(f"give a file's path or a pandas DataFrame, not {type(frame).__name__}")
    if any(frame.index.names) or frame.index.dtype.kind == "M":
        frame = frame.reset_index(allow_duplicates=True)
    yield 1, list(map(str, frame.columns))
    for line, values in enumerate(frame.itertuples(index=False, name=None), start=2):
        yield line, list(map(cell_text, values))
