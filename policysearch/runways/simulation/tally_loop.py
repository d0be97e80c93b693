"""The compiled loop that adds a block's outcomes to a `Tally`, emitted as LLVM IR."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir

from policysearch.runtime.native import COUNT, Array, NativeFunction, for_range
from policysearch.runways.model.rules import where
from policysearch.runways.simulation.arrivals import GROUP
from policysearch.runways.simulation.kernel import for_chunks, load_weighting, row_offset
from policysearch.runways.simulation.lanes import (
    DOUBLE,
    INT,
    Emitter,
    RunningSum,
    instruction_sets,
)

# A float32's leading bits number its histogram bin: 64 bins for each doubling of the wait.
_BIN_SHIFT = 17
_FIRST_BIN = int(np.float32(2.0**-6).view(np.int32)) >> _BIN_SHIFT
_BINS = 30 * 64  # from 1/64 s to half a year
BIN_EDGES = ((np.arange(_BINS + 1, dtype=np.int32) + _FIRST_BIN) << _BIN_SHIFT).view(np.float32)
TIE_S = 0.01  # a smaller lead is rounding error between simultaneous landings, not overtaking
_THINNING = 16  # successive arrivals are strongly correlated, so skipping most loses little

_ARRAYS = {
    **{"waits": np.float32, "runways": np.uint8, "leads": np.float32, "shifts": np.int8},
    **dict.fromkeys(["class_waits", "class_counts", "runway_counts", "overtaking"], np.float64),
    **dict.fromkeys(["late_counts", "weighted_waits"], np.float64),
    **dict.fromkeys(["histogram", "shift_counts"], np.int32),
    **dict.fromkeys(["hour_waits", "hour_counts"], np.float64),
    **{"weighting": np.float32, "classes": np.uint8, "hours": np.uint8},
}
_Arrays = Mapping[str, Array]


@cache
def tally_function(
    classes: int, runways: int, shifts: int, by_hour: bool, weighted: bool
) -> NativeFunction:
    """Return the loop for so many classes, runways and possible shifts.

    It takes a `Trace`'s arrays, a `Tally`'s, the weighting, and the block's classes, hours and
    length.
    """

    def emit(builder: ir.IRBuilder, *arguments: Any) -> None:
        *given, length = arguments
        arrays = dict(zip(_ARRAYS, given, strict=True))
        with for_chunks(builder, length) as (start, stop):
            _emit_sums(builder, arrays, start, stop, classes, runways, weighted)
            _emit_histograms(builder, arrays, start, stop, shifts)
            if by_hour:
                _emit_hours(builder, arrays, start, stop)

    return NativeFunction("tally", [*_ARRAYS.values(), int], emit)


def _emit_sums(
    builder: ir.IRBuilder,
    arrays: _Arrays,
    start: ir.Value,
    stop: ir.Value,
    classes: int,
    runways: int,
    weighted: bool,
) -> None:
    """Emit the sums that have few rows. Every arrival adds to each row, if only zero."""
    emitter = Emitter(builder, instruction_sets()[0], registers=1)
    rows = {"class_waits": classes, "class_counts": classes}
    rows |= {"runway_counts": runways, "overtaking": 2}
    rows |= {"late_counts": 1} | ({"weighted_waits": 1} if weighted else {})
    weighting = load_weighting(emitter, arrays["weighting"], classes)
    with for_range(builder, 0, GROUP, emitter.width) as lane:
        sums = {name: [RunningSum(emitter) for _ in range(count)] for name, count in rows.items()}
        with for_range(builder, start, stop) as t:
            at = row_offset(builder, t, lane)
            wait, lead = (emitter.load(arrays[x], at) for x in ("waits", "leads"))
            k, runway = (emitter.load_indices(arrays[x], at) for x in ("classes", "runways"))
            terms = {
                "class_waits": [where(k == c, wait, 0.0) for c in range(classes)],
                "class_counts": [where(k == c, 1.0, 0.0) for c in range(classes)],
                "runway_counts": [where(runway == r, 1.0, 0.0) for r in range(runways)],
                "overtaking": [where(lead > TIE_S, each, 0.0) for each in (1.0, lead)],
                "late_counts": [where(wait > weighting.late_after_s, 1.0, 0.0)],
                "weighted_waits": [weighting.weighted(wait, k)],
            }
            for name in rows:
                for total, term in zip(sums[name], terms[name], strict=True):
                    total.add(term)
        for name in rows:
            for row, total in enumerate(sums[name]):
                total.add_to(arrays[name], row_offset(builder, row, lane))


def _emit_histograms(
    builder: ir.IRBuilder, arrays: _Arrays, start: ir.Value, stop: ir.Value, shifts: int
) -> None:
    """Emit the counts of waits by bin and of classes by shift, for a sample of the arrivals."""
    with for_range(builder, start, stop, _THINNING) as t, for_range(builder, 0, GROUP) as lane:
        wait, k, shift = (_entry(arrays[x], t, lane) for x in ("waits", "classes", "shifts"))
        leading = builder.ashr(builder.bitcast(wait, INT), INT(_BIN_SHIFT))
        row = builder.sub(builder.sext(leading, COUNT), COUNT(_FIRST_BIN))
        for beyond, limit in (("<", COUNT(0)), (">", COUNT(_BINS - 1))):
            row = builder.select(builder.icmp_signed(beyond, row, limit), limit, row)
        _add(arrays["histogram"], row, lane, INT(1))
        first_of_class = builder.mul(builder.zext(k, COUNT), COUNT(shifts))
        unshifted = builder.add(first_of_class, COUNT(shifts // 2))
        row = builder.add(unshifted, builder.sext(shift, COUNT))
        _add(arrays["shift_counts"], row, lane, INT(1))


def _emit_hours(builder: ir.IRBuilder, arrays: _Arrays, start: ir.Value, stop: ir.Value) -> None:
    with for_range(builder, start, stop) as t, for_range(builder, 0, GROUP) as lane:
        hour = builder.zext(_entry(arrays["hours"], t, lane), COUNT)
        wait = builder.fpext(_entry(arrays["waits"], t, lane), DOUBLE)
        _add(arrays["hour_waits"], hour, lane, wait)
        _add(arrays["hour_counts"], hour, lane, DOUBLE(1))


def _entry(array: Array, row: ir.Value, lane: ir.Value) -> ir.Value:
    return array.load(row_offset(array.builder, row, lane))


def _add(array: Array, row: ir.Value, lane: ir.Value, value: ir.Value) -> None:
    at = row_offset(array.builder, row, lane)
    add = array.builder.fadd if value.type == DOUBLE else array.builder.add
    array.store(at, add(array.load(at), value))
