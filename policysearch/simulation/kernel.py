"""The vector kernel: the model's step for one rule, compiled by Numba with explicit vectors.

Lanes are replications, the state stays in registers, and nothing branches.
"""

from collections.abc import Callable
from functools import cache
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from policysearch.files.text import digest
from policysearch.model.rules import Rule, State, maximum, where
from policysearch.runtime.compiled import compiled
from policysearch.simulation.arrivals import GROUP
from policysearch.simulation.lanes import (
    BIT,
    BYTE,
    DOUBLE,
    FLOAT,
    INT,
    ClassLanes,
    Emitter,
    InstructionSet,
    Lanes,
    LaneTable,
)

FLUSH = 256
"""Arrivals between moves of the float32 sums into float64, before they lose their small terms."""

PADDING = 32
"""Floats after the last table, as a look-up loads whole registers."""

U1, U2, LAST_1, LAST_2, EARLIEST = range(5)
"""Rows of a policy's state. With `all_pairs`, a row for each runway and class ends it."""

_INDEX = cgutils.intp_t


class Variant(NamedTuple):
    """Everything that shapes the machine code."""

    rule: Rule
    ranks: tuple[tuple[str, int], ...]  # the rule's tables, in the order in which they are packed
    class_count: int
    isa: InstructionSet
    all_pairs: bool  # separates from every earlier aircraft, not from the last alone
    weighted: bool  # multiplies each wait by its class's weight
    traced: bool  # also writes out each wait, with the sign bit set on runway II


_variants: dict[str, Variant] = {}


def pack_airport(b: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The class weights, then b[i, k] both at i·n + k and at i·n² + k."""
    n = len(b)
    twice = np.zeros((n, n, n))
    twice[0], twice[:, 0] = b, b
    return np.concatenate([weights, twice.ravel(), np.zeros(PADDING)], dtype=np.float32)


@cache
def kernel(variant: Variant) -> Callable[..., None]:
    """Machine code that takes policies through a block of arrivals, adding waits to `totals`.

    `airport` comes from `pack_airport`. `done` counts the arrivals before the block.
    """
    name = _fingerprint(variant)
    _variants[name] = variant

    def advance(
        gaps: np.ndarray,
        classes: np.ndarray,
        coins: np.ndarray,
        done: int,
        airport: np.ndarray,
        tables: np.ndarray,
        state: np.ndarray,
        totals: np.ndarray,
        trace: np.ndarray,
    ) -> None:
        for start in range(0, len(gaps), FLUSH):
            stop = min(start + FLUSH, len(gaps))
            for n in range(len(tables)):
                arrays = gaps, classes, coins, airport, tables[n], state[n], totals[n], trace[n]
                _steps(name, arrays, start, stop, done)

    advance.__qualname__ = f"advance_{name}"  # Numba names its cache files after this
    return compiled(advance)


def _fingerprint(variant: Variant) -> str:
    """Of the very code that the loop emits, so that no edit anywhere leaves cached code stale."""
    elements = _Memory(FLOAT, BYTE, FLOAT, FLOAT, FLOAT, FLOAT, DOUBLE, FLOAT)
    parameters = [*(element.as_pointer() for element in elements), _INDEX, _INDEX, _INDEX]
    function = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), parameters), "steps")
    *pointers, start, stop, done = function.args
    builder = ir.IRBuilder(function.append_basic_block())
    _Loop(builder, variant, _Memory(*pointers)).emit(start, stop, done)
    return digest(str(function).encode())


@intrinsic(prefer_literal=True)
def _steps(typing_context: Any, name: Any, arrays: Any, start: Any, stop: Any, done: Any) -> Any:
    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        variant = _variants[name.literal_value]
        members = zip(arrays, cgutils.unpack_tuple(builder, arguments[1]), strict=True)
        pointers = [
            context.make_array(kind)(context, builder, array).data for kind, array in members
        ]
        # Registers spill to the stack, and a third of the speed goes if they straddle cache lines.
        builder.function.attributes.alignstack = 64
        builder.function.attributes.add("noinline")
        _Loop(builder, variant, _Memory(*pointers)).emit(*arguments[2:])

    return types.void(name, arrays, types.intp, types.intp, types.intp), generate


class _Memory(NamedTuple):
    gaps: ir.Value
    classes: ir.Value
    coins: ir.Value
    airport: ir.Value
    tables: ir.Value
    state: ir.Value
    totals: ir.Value
    trace: ir.Value


class _Loop:
    """Emits the loop that takes one policy through arrivals `start` to `stop`."""

    def __init__(self, builder: ir.IRBuilder, variant: Variant, memory: _Memory) -> None:
        self.builder, self.variant, self.memory = builder, variant, memory
        self.emitter = Emitter(builder, variant.isa, variant.class_count)
        n = variant.class_count
        self.weights = self._table(memory.airport, 0, n)
        self.b = self._table(memory.airport, n, n**3 if self.emitter.compact else n**2)
        self.tables, offset = {}, 0
        for key, rank in variant.ranks:
            self.tables[key] = self._table(memory.tables, offset, n**rank)
            offset += n**rank

    def _table(self, pointer: ir.Value, offset: int, size: int) -> LaneTable:
        return LaneTable(self.emitter, self.builder.gep(pointer, [INT(offset)]), size)

    def emit(self, start: ir.Value, stop: ir.Value, done: ir.Value) -> None:
        builder, width = self.builder, _INDEX(self.emitter.width)
        with cgutils.for_range_slice(builder, _INDEX(0), _INDEX(GROUP), width) as (lane, _):
            queues = _Queues(self.emitter, self.variant, self.memory, lane)
            with cgutils.for_range_slice(builder, start, stop, _INDEX(1)) as (t, _):
                even = builder.trunc(builder.add(t, done), BIT)
                odd = Lanes(self.emitter, self.emitter.broadcast(builder.not_(even)))
                at = builder.add(builder.mul(t, _INDEX(GROUP)), lane)
                queues.write(self._step(queues.read(), at, odd))
            queues.flush()

    def _step(self, q: SimpleNamespace, at: ir.Value, odd: Lanes) -> SimpleNamespace:
        emitter, memory = self.emitter, self.memory
        gap = Lanes(emitter, emitter.load(memory.gaps, at, FLOAT))
        coin = Lanes(emitter, emitter.load(memory.coins, at, FLOAT))
        k = emitter.classes(
            self.builder.zext(emitter.load(memory.classes, at, BYTE), emitter.vector(INT))
        )

        u1, u2 = q.u1 - gap, q.u2 - gap
        first = self.variant.rule(State(u1, q.i, u2, q.j, k, coin, odd), **self.tables)
        if self.variant.all_pairs:
            wait, q.earliest = self._clear_of_all([time - gap for time in q.earliest], first, k)
        else:
            wait = maximum(where(first, u1, u2) + self._separation(first, q.i, q.j, k), 0)
        q.u1, q.i = where(first, wait, u1), where(first, k, q.i)
        q.u2, q.j = where(first, u2, wait), where(first, q.j, k)
        q.total += wait * self.weights[k] if self.variant.weighted else wait

        if self.variant.traced:
            emitter.store(where(first, wait, wait * -1).value, memory.trace, at)
        return q

    def _separation(self, first: Lanes, i: ClassLanes, j: ClassLanes, k: ClassLanes) -> Lanes:
        if not self.emitter.compact:
            return self.b[where(first, i, j), k]
        # The rule has i·n² and j·n at hand, and reusing them is a tenth faster.
        on_1, on_2 = (self.builder.add(c, k.multiples[0]) for c in (i.multiples[2], j.multiples[1]))
        return self.b.at(self.builder.select(first.value, on_1, on_2))

    def _clear_of_all(
        self, earliest: list[Lanes], first: Lanes, k: ClassLanes
    ) -> tuple[Lanes, list[Lanes]]:
        """The wait, and each runway's new earliest landing time for each class."""
        emitter, n = self.emitter, self.variant.class_count
        followers = [emitter.classes(emitter.constant(INT, c)) for c in range(n)]
        chosen = [where(first, earliest[c], earliest[n + c]) for c in range(n)]
        wait = chosen[0]
        for c in range(1, n):
            is_c = self.builder.icmp_unsigned("==", k.multiples[0], emitter.constant(INT, c))
            wait = where(Lanes(emitter, is_c), chosen[c], wait)
        wait = maximum(wait, 0)
        after = [maximum(chosen[c], wait + self.b[k, followers[c]]) for c in range(n)]
        on_1 = [where(first, after[c], earliest[c]) for c in range(n)]
        on_2 = [where(first, earliest[n + c], after[c]) for c in range(n)]
        return wait, on_1 + on_2


class _Queues:
    """One vector of replications between two flushes. LLVM turns its slots into registers."""

    def __init__(self, emitter: Emitter, variant: Variant, memory: _Memory, lane: ir.Value) -> None:
        self.emitter, self.builder, self.memory, self.lane = emitter, emitter.builder, memory, lane
        rows = range(EARLIEST + 2 * variant.class_count * variant.all_pairs)
        self._offsets = [self.builder.add(lane, _INDEX(row * GROUP)) for row in rows]
        u1, u2, i, j, *earliest = (emitter.load(memory.state, at, FLOAT) for at in self._offsets)
        i, j = (emitter.classes(self.builder.fptosi(c, emitter.vector(INT))) for c in (i, j))
        values = [*i.multiples, *j.multiples, u1, u2, emitter.constant(FLOAT, 0), *earliest]
        self._slots = [cgutils.alloca_once_value(self.builder, value) for value in values]

    def read(self) -> SimpleNamespace:
        values = [self.builder.load(slot) for slot in self._slots]
        i, j = ClassLanes(tuple(values[:3])), ClassLanes(tuple(values[3:6]))
        u1, u2, total, *earliest = (Lanes(self.emitter, value) for value in values[6:])
        return SimpleNamespace(u1=u1, i=i, u2=u2, j=j, total=total, earliest=earliest)

    def write(self, q: SimpleNamespace) -> None:
        floats = (lanes.value for lanes in (q.u1, q.u2, q.total, *q.earliest))
        for value, slot in zip([*q.i.multiples, *q.j.multiples, *floats], self._slots, strict=True):
            self.builder.store(value, slot)

    def flush(self) -> None:
        emitter, builder, q = self.emitter, self.builder, self.read()
        # Dividing once here spares the loop from carrying i and j themselves.
        i, j = (self._class_from(c, power) for c, power in ((q.i, 2), (q.j, 1)))
        rows = [q.u1.value, q.u2.value, i, j, *(time.value for time in q.earliest)]
        for value, at in zip(rows, self._offsets, strict=True):
            emitter.store(value, self.memory.state, at)
        total = builder.fpext(q.total.value, emitter.vector(DOUBLE))
        before = emitter.load(self.memory.totals, self.lane, DOUBLE)
        emitter.store(builder.fadd(before, total), self.memory.totals, self.lane)

    def _class_from(self, classes: ClassLanes, power: int) -> ir.Value:
        stride = self.emitter.constant(FLOAT, self.emitter.class_count**power)
        return self.builder.fdiv(self.builder.sitofp(classes.multiples[power], stride.type), stride)
