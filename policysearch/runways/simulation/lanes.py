"""Symbolic vectors, whose operators emit LLVM IR. Running a rule on them compiles it.

Each lane is one replication. Only the table look-up depends on the CPU. No operation is fused
or reordered, so every instruction set gives the same bits.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial, reduce
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir

from policysearch.runtime.native import COUNT, Array, cpu_features, variable
from policysearch.runways.model.rules import where

BIT, BYTE, INT = ir.IntType(1), ir.IntType(8), ir.IntType(32)
FLOAT, DOUBLE = ir.FloatType(), ir.DoubleType()
_HALF = 4  # lanes in half an AVX2 register, within which it permutes four times as fast


class InstructionSet(NamedTuple):
    name: str
    register: int  # lanes in a register
    permuted: int  # tables up to this size are looked up in registers; larger ones in memory


AVX512 = InstructionSet("avx512", register=16, permuted=256)
AVX2 = InstructionSet("avx2", register=8, permuted=40)
PORTABLE = InstructionSet("portable", register=8, permuted=0)


@cache
def instruction_sets() -> list[InstructionSet]:
    """Return the instruction sets that the CPU supports, fastest first."""
    needs = {AVX512: "avx512f", AVX2: "avx2"}
    return [isa for isa, feature in needs.items() if feature in cpu_features()] + [PORTABLE]


@cache
def _constant(element: ir.Type, width: int, number: float, text: str) -> ir.Constant:
    """Return a vector that is shared, as it is slow to write out. `text` tells -0.0 from 0.0."""
    return ir.Constant(ir.VectorType(element, width), [number] * width)


@dataclass(frozen=True)
class Emitter:
    """Emits vector instructions for one instruction set."""

    builder: ir.IRBuilder
    isa: InstructionSet
    registers: int  # in a vector; the steps of several overlap

    @property
    def width(self) -> int:
        """The lanes in a vector."""
        return self.isa.register * self.registers

    def vector(self, element: ir.Type) -> ir.VectorType:
        return ir.VectorType(element, self.width)

    def constant(self, element: ir.Type, number: float) -> ir.Constant:
        return _constant(element, self.width, number, repr(number))

    def broadcast(self, scalar: ir.Value) -> ir.Value:
        blank = ir.Constant(self.vector(scalar.type), ir.Undefined)
        first = self.builder.insert_element(blank, scalar, INT(0))
        return self.builder.shuffle_vector(first, blank, self.constant(INT, 0))

    def load(self, array: Array, offset: ir.Value) -> "Lanes":
        """Load a float32 for each lane."""
        return Lanes(self, array.load(offset, self.width))

    def load_indices(self, array: Array, offset: ir.Value) -> "IndexLanes":
        """Load a byte for each lane."""
        whole = self.builder.zext(array.load(offset, self.width), self.vector(INT))
        return self.from_multiples({1: whole})

    def store_indices(self, value: "IndexLanes | int", array: Array, offset: ir.Value) -> None:
        array.store(offset, self.builder.trunc(self.indices(value).times(1), self.vector(BYTE)))

    def gather(self, array: Array, offsets: ir.Value) -> ir.Value:
        """Load each lane's entry from its own offset, which may be negative."""
        builder = self.builder
        found = ir.Constant(self.vector(array.element), ir.Undefined)
        for lane in map(INT, range(self.width)):
            offset = builder.sext(builder.extract_element(offsets, lane), COUNT)
            found = builder.insert_element(found, array.load(offset), lane)
        return found

    def is_even(self, number: ir.Value) -> "Lanes":
        return Lanes(self, self.broadcast(self.builder.not_(self.builder.trunc(number, BIT))))

    def table(self, array: Array, offset: int, shape: tuple[int, ...]) -> Any:
        """Return the table that begins at `offset`, or its one number if it has no indices."""
        table = LaneTable(self, array.starting_at(offset), shape)
        return table if shape else table[()]

    def split(self, vector: ir.Value) -> list[ir.Value]:
        size = self.isa.register
        return [self._shuffle(vector, vector, at, size) for at in range(0, self.width, size)]

    def join(self, parts: list[ir.Value]) -> ir.Value:
        while len(parts) > 1:
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [self._shuffle(a, b, 0, 2 * a.type.count) for a, b in pairs]
        return parts[0]

    def _shuffle(self, a: ir.Value, b: ir.Value, start: int, size: int) -> ir.Value:
        lanes = ir.Constant(ir.VectorType(INT, size), list(range(start, start + size)))
        return self.builder.shuffle_vector(a, b, lanes)

    def call(self, intrinsic: str, *arguments: ir.Value) -> ir.Value:
        signature = ir.FunctionType(arguments[0].type, [value.type for value in arguments])
        module = self.builder.module
        function = module.globals.get(intrinsic) or ir.Function(module, signature, intrinsic)
        return self.builder.call(function, arguments)

    def lanes(self, value: "Lanes | float") -> "Lanes":
        if isinstance(value, Lanes):
            return value
        if isinstance(value, bool):
            return Lanes(self, self.constant(BIT, value))
        with np.errstate(over="ignore"):
            return Lanes(self, self.constant(FLOAT, float(np.float32(value))))

    def indices(self, value: "IndexLanes | int") -> "IndexLanes":
        if isinstance(value, IndexLanes):
            return value
        return IndexLanes(self, lambda stride: self.constant(INT, value * stride))

    def from_multiples(self, multiples: dict[int, ir.Value]) -> "IndexLanes":
        """Return indices from their multiples by stride. Other strides multiply that of 1."""

        def times(stride: int) -> ir.Value:
            if stride in multiples:
                return multiples[stride]
            return self.builder.mul(multiples[1], self.constant(INT, stride))

        return IndexLanes(self, times)


def _operator(instruction: str, *predicate: str, reflected: bool = False) -> Any:
    def emit(self: "Lanes", other: "Lanes | float") -> "Lanes":
        operands = [self.value, self.emitter.lanes(other).value]
        build = getattr(self.emitter.builder, instruction)
        return Lanes(self.emitter, build(*predicate, *(operands[::-1] if reflected else operands)))

    return emit


@dataclass(frozen=True, eq=False)
class Lanes:
    """A vector of float32, or of truth values."""

    emitter: Emitter
    value: ir.Value

    __add__ = __radd__ = _operator("fadd")
    __mul__ = __rmul__ = _operator("fmul")
    __sub__, __rsub__ = _operator("fsub"), _operator("fsub", reflected=True)
    __truediv__ = _operator("fdiv")
    __lt__, __le__ = _operator("fcmp_ordered", "<"), _operator("fcmp_ordered", "<=")
    __gt__, __ge__ = _operator("fcmp_ordered", ">"), _operator("fcmp_ordered", ">=")
    __eq__, __ne__ = _operator("fcmp_ordered", "=="), _operator("fcmp_unordered", "!=")
    __and__ = __rand__ = _operator("and_")
    __or__ = __ror__ = _operator("or_")
    __xor__ = __rxor__ = _operator("xor")

    def __floordiv__(self, other: "Lanes | float") -> "Lanes":
        floor = f"llvm.floor.v{self.emitter.width}f32"
        return Lanes(self.emitter, self.emitter.call(floor, (self / other).value))

    def __bool__(self) -> bool:
        raise TypeError("vector code cannot branch: use where(), & and | in place of if, and, or")


class RunningSum:
    """A sum in each lane, which stays in a register until it is added to doubles in memory."""

    def __init__(self, emitter: Emitter) -> None:
        self._emitter, self._builder = emitter, emitter.builder
        self._sum = variable(emitter.builder, emitter.constant(FLOAT, 0))

    def add(self, lanes: Lanes) -> None:
        builder = self._builder
        builder.store(builder.fadd(builder.load(self._sum), lanes.value), self._sum)

    def add_to(self, array: Array, offset: ir.Value) -> None:
        emitter, builder = self._emitter, self._builder
        more = builder.fpext(builder.load(self._sum), emitter.vector(DOUBLE))
        array.store(offset, builder.fadd(array.load(offset, emitter.width), more))


def _comparison(predicate: str) -> Any:
    def emit(self: "IndexLanes", other: "IndexLanes | int") -> Lanes:
        operands = self.times(1), self.emitter.indices(other).times(1)
        return Lanes(self.emitter, self.emitter.builder.icmp_signed(predicate, *operands))

    return emit


class IndexLanes:
    """A vector of classes, ranks or runways.

    It is emitted already multiplied by each stride that a table asks for, so that a look-up
    takes additions only.
    """

    def __init__(self, emitter: Emitter, times: Callable[[int], ir.Value]) -> None:
        self.emitter, self.times = emitter, cache(times)

    def __add__(self, other: "IndexLanes | int") -> "IndexLanes":
        more, add = self.emitter.indices(other), self.emitter.builder.add
        return IndexLanes(self.emitter, lambda stride: add(self.times(stride), more.times(stride)))

    __radd__ = __add__
    __eq__, __ne__, __lt__, __le__, __gt__, __ge__ = map(
        _comparison, ("==", "!=", "<", "<=", ">", ">=")
    )


@where.register
def _select(condition: Lanes, chosen: Any, otherwise: Any) -> Lanes | IndexLanes:
    emitter, select = condition.emitter, partial(condition.emitter.builder.select, condition.value)
    if all(type(each) in (IndexLanes, int) for each in (chosen, otherwise)):
        a, b = emitter.indices(chosen), emitter.indices(otherwise)
        return IndexLanes(emitter, lambda stride: select(a.times(stride), b.times(stride)))
    return Lanes(emitter, select(emitter.lanes(chosen).value, emitter.lanes(otherwise).value))


class LaneTable:
    """A table in memory that vectors can index. Up to 32 floats past its end must be readable.

    Indices that are plain ints select a part of it, and only that part is put in registers.
    """

    def __init__(self, emitter: Emitter, array: Array, shape: tuple[int, ...]) -> None:
        self._emitter, self._array = emitter, array
        self._offsets = np.arange(math.prod(shape)).reshape(shape)
        self._before_loop, self._loaded = emitter.builder.block, cache(self._load)

    def __getitem__(self, cell: Any) -> Lanes:
        axes = cell if isinstance(cell, tuple) else (cell,)
        part = self._offsets[tuple(axis if type(axis) is int else slice(None) for axis in axes)]
        offsets, varying = tuple(part.ravel().tolist()), [x for x in axes if type(x) is not int]
        if part.size == 1:
            copies = self._loaded(offsets) * self._emitter.registers
            return Lanes(self._emitter, self._emitter.join(copies))
        if part.size > self._emitter.isa.permuted:
            return self.at(self._flat_index(axes, self._offsets.shape))
        return self._in_registers(self._flat_index(varying, part.shape), offsets)

    def at(self, index: ir.Value) -> Lanes:
        """Return the entries at a vector of flat indices."""
        if self._offsets.size > self._emitter.isa.permuted:
            return Lanes(self._emitter, self._emitter.gather(self._array, index))
        return self._in_registers(index, tuple(range(self._offsets.size)))

    def _flat_index(self, axes: Sequence[Any], shape: tuple[int, ...]) -> ir.Value:
        indices = enumerate(map(self._emitter.indices, axes))
        terms = [axis.times(math.prod(shape[n + 1 :])) for n, axis in indices]
        return reduce(self._emitter.builder.add, terms[:-1], terms[-1])

    def _load(self, offsets: tuple[int, ...]) -> list[ir.Value]:
        """Return registers with the entries at these offsets. They are loaded before the loop."""
        size = self._emitter.isa.register
        with self._emitter.builder.goto_block(self._before_loop):
            return [self._register(offsets[n : n + size]) for n in range(0, len(offsets), size)]

    def _register(self, offsets: tuple[int, ...]) -> ir.Value:
        """Load one register. A few entries are repeated in each of its halves."""
        builder, size = self._emitter.builder, self._emitter.isa.register
        if len(offsets) > _HALF and offsets[-1] - offsets[0] == len(offsets) - 1:
            return self._array.load(offsets[0], size)
        register = ir.Constant(ir.VectorType(FLOAT, size), ir.Undefined)
        for lane, offset in enumerate(offsets):
            register = builder.insert_element(register, self._array.load(offset), INT(lane))
        period = _HALF if len(offsets) <= _HALF else size
        lanes = [lane % period % len(offsets) for lane in range(size)]
        mask = ir.Constant(ir.VectorType(INT, size), lanes)
        return builder.shuffle_vector(register, register, mask)

    def _in_registers(self, index: ir.Value, offsets: tuple[int, ...]) -> Lanes:
        emitter, registers = self._emitter, self._loaded(offsets)
        if emitter.isa == AVX2 and len(offsets) <= _HALF:
            permute = partial(emitter.call, "llvm.x86.avx.vpermilvar.ps.256", registers[0])
            return Lanes(emitter, emitter.join(list(map(permute, emitter.split(index)))))
        return Lanes(emitter, self._look_up(index, registers))

    def _look_up(self, index: ir.Value, registers: list[ir.Value]) -> ir.Value:
        emitter, builder = self._emitter, self._emitter.builder
        if len(registers) <= (2 if emitter.isa == AVX512 else 1):
            return emitter.join([self._permute(part, registers) for part in emitter.split(index)])
        # A permutation reads an index's low bits. The next bit up chooses between two halves.
        half = 2 ** (math.ceil(math.log2(len(registers))) - 1)
        bit = builder.and_(index, emitter.constant(INT, half * emitter.isa.register))
        return builder.select(
            builder.icmp_unsigned("==", bit, emitter.constant(INT, 0)),
            self._look_up(index, registers[:half]),
            self._look_up(index, registers[half:]),
        )

    def _permute(self, index: ir.Value, registers: list[ir.Value]) -> ir.Value:
        if len(registers) == 2:
            low, high = registers
            return self._emitter.call("llvm.x86.avx512.vpermi2var.ps.512", low, index, high)
        name = "avx512.permvar.sf.512" if self._emitter.isa == AVX512 else "avx2.permps"
        return self._emitter.call(f"llvm.x86.{name}", registers[0], index)
