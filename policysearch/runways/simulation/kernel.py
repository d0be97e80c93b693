"""The vector kernel: the simulation loop for one rule, emitted as LLVM IR.

Each vector lane is a replication, and nothing branches. This file has the outer loops, and each
subclass of `Loop` an inner one.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
from llvmlite import ir

from policysearch.runtime.native import COUNT, Array, NativeFunction, for_range
from policysearch.runways.model.choice import Chooser
from policysearch.runways.model.weighting import Weighting
from policysearch.runways.simulation.arrivals import GROUP
from policysearch.runways.simulation.lanes import Emitter, InstructionSet

PADDING = 32  # floats after the last table, as a look-up loads whole registers


class Memory(NamedTuple):
    """The kernel's arrays, in the order of its arguments."""

    weighting: Array  # as `pack_weighting` lays it out
    airport: Array  # the separations
    timetable: Array  # these two are read only if there is one; see timetable_inputs.py
    times: Array  # at which each arrival of the block is due
    tables: Array  # these three have a row for each policy
    state: Array
    totals: Array
    waits: Array  # these three are what a traced loop writes of each step
    runways: Array
    extras: Array  # leads or shifts, as the loop says
    gaps: Array  # these three are a block of `Arrivals`
    classes: Array
    coins: Array
    more: Mapping[str, Array]  # a loop's `more_arrays`


@dataclass(frozen=True)
class Loop(ABC):
    """The kernel's inner loop. Its fields are everything that the machine code depends on."""

    chooser: Chooser
    class_count: int
    isa: InstructionSet
    weighted: bool  # adds up weighted waits
    traced: bool  # also writes each step's outcome

    total_rows: ClassVar[int] = 1  # of each policy
    more_arrays: ClassVar[Mapping[str, type]] = {}  # the types of any that only this loop takes

    @property
    def runways(self) -> int:
        return len(self.chooser.closed)

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The shapes of the rule's tables, in the order in which they are packed."""
        return self.chooser.rule.shapes(self.class_count, self.runways)

    @property
    @abstractmethod
    def state_rows(self) -> int:
        """The numbers that each replication carries from one block to the next."""

    @abstractmethod
    def emit(
        self, builder: ir.IRBuilder, memory: Memory, start: ir.Value, stop: ir.Value, done: ir.Value
    ) -> None:
        """Emit the code that takes one policy through the block's rows `start` to `stop`."""

    def rule_tables(self, emitter: Emitter, memory: Memory) -> dict[str, Any]:
        tables, offset = {}, 0
        for key, shape in self.shapes.items():
            tables[key] = emitter.table(memory.tables, offset, shape)
            offset += math.prod(shape)
        return tables


def pack_weighting(weighting: Weighting) -> np.ndarray:
    numbers = [weighting.late_weight, weighting.late_after_s], weighting.weights, np.zeros(PADDING)
    return np.concatenate(numbers, dtype=np.float32)


def load_weighting(emitter: Emitter, packed: Array, class_count: int) -> Weighting:
    late_weight, late_after_s = (emitter.table(packed, offset, ()) for offset in range(2))
    return Weighting(emitter.table(packed, 2, (class_count,)), late_weight, late_after_s)


@cache
def kernel(loop: Loop) -> NativeFunction:
    """Return a compiled function that simulates a block of arrivals, adding waits to `totals`.

    It takes the arrays of `Memory`, the block's length, the steps before it, and the policies.
    """
    single, double, byte = np.float32, np.float64, np.uint8
    others = {"totals": double, "runways": byte, "classes": byte}
    arrays = [
        *(others.get(name, single) for name in Memory._fields[:-1]),
        *loop.more_arrays.values(),
    ]
    return NativeFunction("kernel", (*arrays, int, int, int), partial(_emit, loop))


@contextmanager
def for_chunks(builder: ir.IRBuilder, length: ir.Value) -> Iterator[tuple[ir.Value, ir.Value]]:
    """Emit a loop over chunks of a block's rows, and yield a chunk's start and stop."""
    rows = 256  # that are summed in float32; longer sums would lose their small terms
    with for_range(builder, 0, length, rows) as start:
        end = builder.add(start, COUNT(rows))
        yield start, builder.select(builder.icmp_signed("<", end, length), end, length)


def row_offset(builder: ir.IRBuilder, row: ir.Value | int, lane: ir.Value) -> ir.Value:
    """Return the place of a row's lane in an array [row, replication]."""
    return builder.add(builder.mul(COUNT(row) if isinstance(row, int) else row, COUNT(GROUP)), lane)


def _emit(loop: Loop, builder: ir.IRBuilder, *arguments: Any) -> None:
    """Emit the kernel's outer loops: over chunks of the block, and then over the policies."""
    *arrays, length, done, policies = arguments
    common = len(arrays) - len(loop.more_arrays)
    more = dict(zip(loop.more_arrays, arrays[common:], strict=True))
    memory = Memory._make([*arrays[:common], more])
    row_sizes = {
        "tables": sum(map(math.prod, loop.shapes.values())) + PADDING,
        "state": GROUP * loop.state_rows,
        "totals": GROUP * loop.total_rows,
    }
    with for_chunks(builder, length) as (start, stop), for_range(builder, 0, policies) as row:
        own = {
            name: getattr(memory, name).starting_at(builder.mul(row, COUNT(size)))
            for name, size in row_sizes.items()
        }
        loop.emit(builder, memory._replace(**own), start, stop, done)
