"""The vector kernel: the model's step for one rule, compiled by Numba with explicit vectors.

Lanes are replications, the state stays in registers, and nothing branches.
"""

import math
from collections.abc import Callable
from functools import cache, reduce
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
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

FLUSH = 256
"""Arrivals between moves of the float32 sums into float64, before they lose their small terms."""

PADDING = 32
"""Floats after the last table, as a look-up loads whole registers."""

_INDEX = cgutils.intp_t
_POINTEES = FLOAT, BYTE, FLOAT, FLOAT, FLOAT, FLOAT, DOUBLE, FLOAT, BYTE, FLOAT


class Variant(NamedTuple):
    """Everything that shapes the machine code."""

    chooser: Chooser
    class_count: int
    isa: InstructionSet
    all_pairs: bool  # separates from every earlier aircraft, not from the last alone
    weighted: bool  # multiplies each wait by its class's weight
    traced: bool  # also writes out what became of each arrival

    @property
    def runways(self) -> int:
        return len(self.chooser.closed)

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Of the rule's tables, in the order in which they are packed."""
        return self.chooser.rule.shapes(self.class_count, self.runways)

    @property
    def compact(self) -> bool:
        return self.isa == AVX512 and self.class_count**3 <= 32 and self.runways <= 2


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

    Its arrays are those of `_Memory`, and `done` counts the arrivals before the block. Even its
    outer loops are emitted directly, which saves a third of the time that Numba takes.
    """
    name = _fingerprint(variant)
    _variants[name] = variant

    def advance(arrays: tuple[np.ndarray, ...], length: int, done: int, policies: int) -> None:
        _steps(name, arrays, length, done, policies)

    advance.__qualname__ = f"advance_{name}"  # Numba names its cache files after this
    return compiled(advance)


def _fingerprint(variant: Variant) -> str:
    """Of the very code that the loop emits, so that no edit anywhere leaves cached code stale."""
    parameters = [*(element.as_pointer() for element in _POINTEES), _INDEX, _INDEX, _INDEX]
    function = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), parameters), "steps")
    *pointers, length, done, policies = function.args
    builder = ir.IRBuilder(function.append_basic_block())
    _emit(builder, variant, _Memory(*pointers), length, done, policies)
    return digest(str(function).encode())


@intrinsic(prefer_literal=True)
def _steps(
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
        _emit(builder, variant, _Memory(*pointers), *arguments[2:])

    return types.void(name, arrays, types.intp, types.intp, types.intp), generate


class _Memory(NamedTuple):
    gaps: ir.Value
    classes: ir.Value
    coins: ir.Value
    airport: ir.Value  # from `pack_airport`
    tables: ir.Value  # these three have a row for each policy
    state: ir.Value
    totals: ir.Value
    waits: ir.Value  # these three are a `Trace`
    runways: ir.Value
    leads: ir.Value


def _emit(
    builder: ir.IRBuilder,
    variant: Variant,
    memory: _Memory,
    length: ir.Value,
    done: ir.Value,
    policies: ir.Value,
) -> None:
    rows = {
        "tables": sum(map(math.prod, variant.shapes.values())) + PADDING,
        "state": GROUP * state_rows(variant.runways, variant.class_count, variant.all_pairs),
        "totals": GROUP,
    }
    with cgutils.for_range_slice(builder, _INDEX(0), length, _INDEX(FLUSH)) as (start, _):
        end = builder.add(start, _INDEX(FLUSH))
        stop = builder.select(builder.icmp_signed("<", end, length), end, length)
        with cgutils.for_range(builder, policies) as loop:
            own = {
                name: builder.gep(getattr(memory, name), [builder.mul(loop.index, _INDEX(size))])
                for name, size in rows.items()
            }
            _Loop(builder, variant, memory._replace(**own)).emit(start, stop, done)


class _Loop:
    """Emits the loop that takes one policy through arrivals `start` to `stop`."""

    def __init__(self, builder: ir.IRBuilder, variant: Variant, memory: _Memory) -> None:
        self.builder, self.variant, self.memory = builder, variant, memory
        self.emitter = Emitter(builder, variant.isa, variant.compact)
        n, self.rule = variant.class_count, variant.chooser.rule.parsed
        self.weights = self._table(memory.airport, 0, (n,))
        self.b = self._table(memory.airport, n, (n, n))
        # A choice between two has i·n² and j·n at hand, and reusing them is a tenth faster.
        both = variant.runways == 2 and not self.rule.scores
        both &= 3 in map(len, self.rule.tables.values())
        self.b_twice = self._table(memory.airport, n, (n**3,)) if both and variant.compact else None
        self.strides = [n**2, n] if both else [n] * variant.runways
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
        width = _INDEX(emitter.width)
        with cgutils.for_range_slice(builder, _INDEX(0), _INDEX(GROUP), width) as (lane, _):
            slots = QueueSlots(emitter, self.memory.state, lane, *shape)
            with cgutils.for_range_slice(builder, start, stop, _INDEX(1)) as (t, _):
                even = builder.trunc(builder.add(t, done), BIT)
                odd = Lanes(emitter, emitter.broadcast(builder.not_(even)))
                at = builder.add(builder.mul(t, _INDEX(GROUP)), lane)
                slots.write(self._step(slots.read(), at, odd))
            total = builder.fpext(slots.flush().value, emitter.vector(DOUBLE))
            before = emitter.load(self.memory.totals, lane, DOUBLE)
            emitter.store(builder.fadd(before, total), self.memory.totals, lane)

    def _step(self, q: Queues, at: ir.Value, odd: Lanes) -> Queues:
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
            wait, earliest = self._clear_of_all(earliest, taken, k)
        else:
            wait = maximum(self._clear_of_last(loads, q.lasts, taken, k), 0)
        runway = emitter.indices(of_taken(taken, range(variant.runways)))

        if variant.traced:
            emitter.store(wait.value, memory.waits, at)
            emitter.store(
                self.builder.trunc(runway.times(1), emitter.vector(BYTE)), memory.runways, at
            )
            emitter.store(maximum(reduce(maximum, loads) - wait, 0).value, memory.leads, at)
        return Queues(
            _put(taken, wait, loads),
            _put(taken, k, q.lasts),
            earliest,
            runway,
            q.total + (wait * self.weights[k] if variant.weighted else wait),
        )

    def _clear_of_last(self, loads: Values, lasts: Values, taken: Values, k: IndexLanes) -> Lanes:
        if self.rule.takes_separations:  # then it has looked them up, and LLVM does so only once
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

    def _clear_of_all(
        self, earliest: list[list[Lanes]], taken: Values, k: IndexLanes
    ) -> tuple[Lanes, list[list[Lanes]]]:
        """The wait, and each runway's new earliest landing time for each class."""
        chosen = [of_taken(taken, times) for times in zip(*earliest, strict=True)]
        wait = maximum(of_taken([k == c for c in range(len(chosen))], chosen), 0)
        after = [maximum(time, wait + self.b[k, c]) for c, time in enumerate(chosen)]
        return wait, [
            [where(own, new, old) for new, old in zip(after, times, strict=True)]
            for own, times in zip(taken, earliest, strict=True)
        ]


def _put(taken: Values, new: Value, old: Values) -> list[Value]:
    if len(old) == 2:  # one mask for both is a tenth faster
        return [where(taken[0], new, old[0]), where(taken[0], old[1], new)]
    return [where(own, new, value) for own, value in zip(taken, old, strict=True)]
