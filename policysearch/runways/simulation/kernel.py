"""The vector kernel: the simulation loop for one rule, emitted as LLVM IR for Numba to compile.

Each vector lane is a replication, the state stays in registers, and nothing branches.
"""

import math
from collections.abc import Callable
from functools import cache, reduce
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.cgutils import intp_t
from numba.extending import intrinsic

from policysearch.files.text import digest
from policysearch.runtime.compiled import compiled
from policysearch.runways.model.choice import Chooser, Values, of_taken
from policysearch.runways.model.rules import State, Value, maximum, where
from policysearch.runways.simulation.arrivals import GROUP
from policysearch.runways.simulation.lanes import (
    AVX512,
    BIT,
    BYTE,
    DOUBLE,
    FLOAT,
    INT,
    Emitter,
    IndexLanes,
    InstructionSet,
    Lanes,
    LaneTable,
)
from policysearch.runways.simulation.queues import Queues, QueueSlots, state_rows

PADDING = 32  # floats after the last table, as a look-up loads whole registers


class Variant(NamedTuple):
    """Everything that the kernel's machine code depends on."""

    chooser: Chooser
    class_count: int
    isa: InstructionSet
    all_pairs: bool  # separates from every earlier aircraft, not from the last alone
    weighted: bool  # multiplies each wait by its class's weight
    traced: bool  # also writes a `Trace`

    @property
    def runways(self) -> int:
        return len(self.chooser.closed)

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The shapes of the rule's tables, in the order in which they are packed."""
        return self.chooser.rule.shapes(self.class_count, self.runways)

    @property
    def compact(self) -> bool:
        """Whether the state is small, and a table [i, j, k] fits two AVX-512 registers."""
        return self.isa == AVX512 and self.class_count**3 <= 32 and self.runways <= 2


_variants: dict[str, Variant] = {}  # by fingerprint, as Numba can pass a string as a literal


def pack_airport(b: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return one array of the class weights, then b[i, k] both at i·n + k and at i·n² + k."""
    n = len(b)
    twice = np.zeros((n, n, n))
    twice[0], twice[:, 0] = b, b
    return np.concatenate([weights, twice.ravel(), np.zeros(PADDING)], dtype=np.float32)


@cache
def kernel(variant: Variant) -> Callable[..., None]:
    """Return a compiled function that simulates a block of arrivals, adding waits to `totals`.

    Its arrays are those of `_Memory`, and `done` counts the arrivals before the block. Even its
    outer loops are emitted directly, which saves a third of the time that Numba takes.
    """
    name = _fingerprint(variant)
    _variants[name] = variant

    def advance(arrays: tuple[np.ndarray, ...], length: int, done: int, policies: int) -> None:
        _kernel_body(name, arrays, length, done, policies)

    advance.__qualname__ = f"advance_{name}"  # Numba names its cache files after this
    return compiled(advance)


def _fingerprint(variant: Variant) -> str:
    """Return a hash of the emitted IR, so that no edit anywhere leaves cached code stale."""
    elements = FLOAT, BYTE, FLOAT, FLOAT, FLOAT, FLOAT, DOUBLE, FLOAT, BYTE, FLOAT  # of `_Memory`
    parameters = [*(element.as_pointer() for element in elements), intp_t, intp_t, intp_t]
    function = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), parameters), "steps")
    _emit(ir.IRBuilder(function.append_basic_block()), variant, list(function.args))
    return digest(str(function).encode())


@intrinsic(prefer_literal=True)
def _kernel_body(
    typing_context: Any, name: Any, arrays: Any, length: Any, done: Any, policies: Any
) -> Any:
    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        variant = _variants[name.literal_value]
        members = zip(arrays, cgutils.unpack_tuple(builder, arguments[1]), strict=True)
        pointers = [
            context.make_array(kind)(context, builder, array).data for kind, array in members
        ]
        # Registers spill to the stack, and a third of the speed goes if they straddle cache lines.
        builder.function.attributes.alignstack = 64
        builder.function.attributes.add("noinline")
        _emit(builder, variant, [*pointers, *arguments[2:]])

    return types.void(name, arrays, types.intp, types.intp, types.intp), generate


class _Memory(NamedTuple):
    """Pointers to the kernel's arrays, in the order of its arguments."""

    gaps: ir.Value  # these three are a block of `Arrivals`
    classes: ir.Value
    coins: ir.Value
    airport: ir.Value  # from `pack_airport`
    tables: ir.Value  # these three have a row for each policy
    state: ir.Value
    totals: ir.Value
    waits: ir.Value  # these three are a `Trace`
    runways: ir.Value
    leads: ir.Value


def _emit(builder: ir.IRBuilder, variant: Variant, arguments: list[ir.Value]) -> None:
    """Emit the kernel's outer loops: over chunks of the block, and then over the policies."""
    *pointers, length, done, policies = arguments
    memory = _Memory(*pointers)
    chunk = intp_t(256)  # arrivals summed in float32; longer sums would lose their small terms
    row_sizes = {
        "tables": sum(map(math.prod, variant.shapes.values())) + PADDING,
        "state": GROUP * state_rows(variant.runways, variant.class_count, variant.all_pairs),
        "totals": GROUP,
    }
    with cgutils.for_range_slice(builder, intp_t(0), length, chunk) as (start, _):
        end = builder.add(start, chunk)
        stop = builder.select(builder.icmp_signed("<", end, length), end, length)
        with cgutils.for_range(builder, policies) as loop:
            own = {
                name: builder.gep(getattr(memory, name), [builder.mul(loop.index, intp_t(size))])
                for name, size in row_sizes.items()
            }
            _PolicyLoop(builder, variant, memory._replace(**own)).emit(start, stop, done)


class _PolicyLoop:
    """Emits the loop that takes one policy through arrivals `start` to `stop`."""

    def __init__(self, builder: ir.IRBuilder, variant: Variant, memory: _Memory) -> None:
        self.builder, self.variant, self.memory = builder, variant, memory
        self.emitter = Emitter(builder, variant.isa, variant.compact)
        n, self.rule = variant.class_count, variant.chooser.rule.parsed
        self.weights = self._table(memory.airport, 0, (n,))
        self.b = self._table(memory.airport, n, (n, n))
        # A two-runway rule with a table [i, j, k] already computes i·n² and j·n. Looking up the
        # separation with the same products is a tenth faster.
        reuse = variant.runways == 2 and not self.rule.scores
        reuse &= 3 in map(len, self.rule.tables.values())
        packed = reuse and variant.compact
        self.b_twice = self._table(memory.airport, n, (n**3,)) if packed else None
        self.strides = [n**2, n] if reuse else [n] * variant.runways
        self.tables, offset = {}, 0
        for key, shape in variant.shapes.items():
            self.tables[key] = self._table(memory.tables, offset, shape)
            offset += math.prod(shape)

    def _table(self, pointer: ir.Value, offset: int, shape: tuple[int, ...]) -> Any:
        first = self.builder.gep(pointer, [INT(offset)])
        if not shape:
            return Lanes(self.emitter, self.emitter.broadcast(self.builder.load(first)))
        return LaneTable(self.emitter, first, shape)

    def emit(self, start: ir.Value, stop: ir.Value, done: ir.Value) -> None:
        builder, emitter, variant = self.builder, self.emitter, self.variant
        shape = variant.class_count, self.strides, variant.all_pairs, "previous" in self.rule.fields
        width = intp_t(emitter.width)
        with cgutils.for_range_slice(builder, intp_t(0), intp_t(GROUP), width) as (lane, _):
            slots = QueueSlots(emitter, self.memory.state, lane, *shape)
            with cgutils.for_range_slice(builder, start, stop, intp_t(1)) as (t, _):
                even = builder.trunc(builder.add(t, done), BIT)
                odd = Lanes(emitter, emitter.broadcast(builder.not_(even)))
                at = builder.add(builder.mul(t, intp_t(GROUP)), lane)
                slots.write(self._step(slots.read(), at, odd))
            total = builder.fpext(slots.flush().value, emitter.vector(DOUBLE))
            before = emitter.load(self.memory.totals, lane, DOUBLE)
            emitter.store(builder.fadd(before, total), self.memory.totals, lane)

    def _step(self, q: Queues, at: ir.Value, odd: Lanes) -> Queues:
        """Emit one arrival: choose its runway, apply Lindley's recursion, return the new state."""
        emitter, memory, variant = self.emitter, self.memory, self.variant
        gap = Lanes(emitter, emitter.load(memory.gaps, at, FLOAT))
        coin = Lanes(emitter, emitter.load(memory.coins, at, FLOAT))
        k = emitter.from_multiples(
            {1: self.builder.zext(emitter.load(memory.classes, at, BYTE), emitter.vector(INT))}
        )

        loads, earliest = [u - gap for u in q.loads], [[t - gap for t in r] for r in q.earliest]
        arrival = State(k, coin, odd, q.previous)
        taken = variant.chooser.taken(arrival, loads, q.lasts, self.b, self.tables)
        if variant.all_pairs:
            wait, earliest = self._wait_behind_all(earliest, taken, k)
        else:
            wait = maximum(self._time_behind_last(loads, q.lasts, taken, k), 0)
        runway = emitter.indices(of_taken(taken, range(variant.runways)))

        if variant.traced:
            emitter.store(wait.value, memory.waits, at)
            emitter.store(
                self.builder.trunc(runway.times(1), emitter.vector(BYTE)), memory.runways, at
            )
            emitter.store(maximum(reduce(maximum, loads) - wait, 0).value, memory.leads, at)
        return Queues(
            _set_taken(taken, wait, loads),
            _set_taken(taken, k, q.lasts),
            earliest,
            runway,
            q.total + (wait * self.weights[k] if variant.weighted else wait),
        )

    def _time_behind_last(
        self, loads: Values, lasts: Values, taken: Values, k: IndexLanes
    ) -> Lanes:
        """Return the chosen runway's load plus the separation behind its last aircraft."""
        if self.rule.takes_separations:  # LLVM merges these look-ups with the rule's own
            return of_taken(taken, [u + self.b[i, k] for u, i in zip(loads, lasts, strict=True)])
        if self.b_twice is None:
            return of_taken(taken, loads) + self.b[of_taken(taken, lasts), k]
        first, second = (
            self.builder.add(i.times(s), k.times(1))
            for i, s in zip(lasts, self.strides, strict=True)
        )
        return of_taken(taken, loads) + self.b_twice.at(
            self.builder.select(self.emitter.lanes(taken[0]).value, first, second)
        )

    def _wait_behind_all(
        self, earliest: list[list[Lanes]], taken: Values, k: IndexLanes
    ) -> tuple[Lanes, list[list[Lanes]]]:
        """Return the wait, and each runway's new earliest landing time for each class."""
        chosen = [of_taken(taken, times) for times in zip(*earliest, strict=True)]
        wait = maximum(of_taken([k == c for c in range(len(chosen))], chosen), 0)
        after = [maximum(time, wait + self.b[k, c]) for c, time in enumerate(chosen)]
        return wait, [
            [where(own, new, old) for new, old in zip(after, times, strict=True)]
            for own, times in zip(taken, earliest, strict=True)
        ]


def _set_taken(taken: Values, new: Value, old: Values) -> list[Value]:
    """Return `old`, with the chosen runway's entry replaced by `new`."""
    if len(old) == 2:  # one mask for both is a tenth faster
        return [where(taken[0], new, old[0]), where(taken[0], old[1], new)]
    return [where(own, new, value) for own, value in zip(taken, old, strict=True)]
