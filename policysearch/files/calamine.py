"""Workbooks in .xls, .xlsb and .ods, read by calamine in a process whose memory is watched.

calamine holds every cell between a sheet's corners, and each copy of a repeated cell. A file of
one kilobyte can so take gigabytes, and only stopping its process gets them back.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

from policysearch.errors import InputError
from policysearch.files.cells import NumberedRow, Sheets, cell_text, check_unpacked
from policysearch.files.text import MEGABYTE

TOO_MANY_CELLS = (
    "the workbook has far more cells than its size explains; delete any that lies far from the "
    "table or is repeated many times, or save the table as CSV"
)


def calamine_sheets(path: Path, size: int, max_megabytes: int, stack: ExitStack) -> Sheets:
    """Return the visible sheets of a workbook of `size` unpacked bytes.

    They are kept in temporary files until `stack` closes.
    """
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    command = [sys.executable, "-P", "-m", __name__, str(path), str(folder), str(max_megabytes)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, env=environment, stdin=quiet, stderr=quiet) as process:
        # A full sheet takes up to ten times its bytes; the rest is room for empty cells.
        _wait_within_memory(process, 100 * MEGABYTE + 40 * size)
    if (folder / "error").exists():
        raise InputError((folder / "error").read_text("utf-8"))
    if process.returncode:
        raise InputError(TOO_MANY_CELLS)
    names = json.loads((folder / "names").read_text("utf-8"))
    return {name: partial(_saved_rows, folder / str(n)) for n, name in enumerate(names)}


def _wait_within_memory(process: "subprocess.Popen[bytes]", most_bytes: int) -> None:
    """Wait for the process to end, and kill it if it takes more memory than this."""
    import psutil

    processes = []
    try:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess, subprocess.TimeoutExpired):
                own = psutil.Process(process.pid)
                # In a virtual environment on Windows, Python is the child of a launcher.
                processes = [own, *(own.children() if sys.platform == "win32" else [])]
                if sum(each.memory_info().rss for each in processes) > most_bytes:
                    break
                process.wait(0.005)
    finally:
        for each in processes:
            with suppress(psutil.NoSuchProcess):
                each.kill()


def _saved_rows(path: Path) -> Iterator[NumberedRow]:
    with path.open(encoding="utf-8") as file:
        yield from map(tuple, map(json.loads, file))


def _save_sheets(path: Path, folder: Path, max_megabytes: int) -> None:
    """Write each visible sheet's rows to a numbered file, and their names to "names"."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with path.open("rb") as file:  # not by its path, whose ending would choose the format
        workbook = CalamineWorkbook.from_filelike(file)
    wanted = SheetVisibleEnum.Visible, SheetTypeEnum.WorkSheet
    names = [each.name for each in workbook.sheets_metadata if (each.visible, each.typ) == wanted]
    size = 0
    for n, name in enumerate(names):
        sheet = workbook.get_sheet_by_name(name)
        top, left = sheet.start or (0, 0)
        with (folder / str(n)).open("w", encoding="utf-8") as out:
            for line, values in enumerate(sheet.to_python(), start=top + 1):
                cells = [""] * left + list(map(cell_text, values))
                size += len(cells) + sum(map(len, cells))
                check_unpacked(size, max_megabytes)
                if any(cells):
                    print(json.dumps([line, cells]), file=out)
    (folder / "names").write_text(json.dumps(names), "utf-8")


if __name__ == "__main__":
    try:
        _save_sheets(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))
    except BaseException as error:  # a panic in calamine is no Exception
        known = isinstance(error, InputError)
        cause = str(error) if known else f"not a readable workbook ({error}); save it again"
        Path(sys.argv[2], "error").write_text(cause, "utf-8")
