"""Compiles a function that is emitted as LLVM IR, for Python to call on NumPy arrays.

This takes hundredths of a second, where Numba takes a second to start and half of one for each
function. So all that a search needs is compiled in this way.
"""

import ctypes
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir

from policysearch.runtime.code_files import CodeFile

COUNT = ir.IntType(64)
_lock = threading.Lock()  # so that a second thread finds the file that the first one compiled


@dataclass(frozen=True)
class Array:
    """An array as emitted code sees it: a pointer, and the type of its elements."""

    builder: ir.IRBuilder
    pointer: ir.Value
    element: ir.Type

    def starting_at(self, offset: ir.Value | int) -> "Array":
        index = COUNT(offset) if isinstance(offset, int) else offset
        pointer = self.builder.gep(self.pointer, [index], source_etype=self.element)
        return Array(self.builder, pointer, self.element)

    def load(self, offset: ir.Value | int, count: int | None = None) -> ir.Value:
        """Load one element, or a vector of `count`."""
        kind = self.element if count is None else ir.VectorType(self.element, count)
        return self.builder.load(self.starting_at(offset).pointer, align=1, typ=kind)

    def store(self, offset: ir.Value | int, value: ir.Value) -> None:
        """Store one element, or a vector."""
        self.builder.store(value, self.starting_at(offset).pointer, align=1)


class NativeFunction:
    """A compiled function that returns nothing, and runs without the GIL.

    Each of its `parameters` is `int`, or the NumPy type of a contiguous array. `emit` is given a
    builder and the arguments, with an `Array` for each array. Nothing checks an array's size.
    """

    def __init__(self, name: str, parameters: Sequence[type], emit: Callable[..., None]) -> None:
        self._dtypes = [None if each is int else np.dtype(each) for each in parameters]
        types = [COUNT if each is int else ir.PointerType() for each in parameters]
        function = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), types), name)
        # Registers spill to the stack, and a third of the speed goes if they straddle cache lines.
        function.attributes.alignstack = 64
        builder = ir.IRBuilder(function.append_basic_block())
        emit(builder, *map(partial(_emitted_argument, builder), function.args, self._dtypes))
        builder.ret_void()
        with _lock:
            self._engine = _load(_machine_code(name, function.module))
        kinds = (ctypes.c_int64 if each is int else ctypes.c_void_p for each in parameters)
        self._kept: tuple[Any, ...] = ()  # arrays whose addresses `_call` holds
        self._call: Callable[..., None] = ctypes.CFUNCTYPE(None, *kinds)(
            self._engine.get_function_address(name)
        )

    def __call__(self, *arguments: Any) -> None:
        self._call(*map(_raw_argument, arguments, self._dtypes))

    def bound(self, *first: Any) -> "NativeFunction":
        """Return the function with its first arguments fixed, which saves converting them again."""
        bound = copy(self)
        bound._call = partial(self._call, *map(_raw_argument, first, self._dtypes))
        bound._dtypes, bound._kept = self._dtypes[len(first) :], (*self._kept, *first)
        return bound


def _emitted_argument(builder: ir.IRBuilder, value: ir.Value, dtype: np.dtype | None) -> Any:
    if dtype is None:
        return value
    floats = {4: ir.FloatType(), 8: ir.DoubleType()}
    element = floats[dtype.itemsize] if dtype.kind == "f" else ir.IntType(8 * dtype.itemsize)
    return Array(builder, value, element)


def _raw_argument(argument: Any, dtype: np.dtype | None) -> int:
    if dtype is None:
        return argument
    if argument.dtype != dtype or not argument.flags.c_contiguous:
        raise TypeError(f"compiled code needs a contiguous array of {dtype}")
    if argument.size and argument.flags.writeable:  # this way takes a third of the time
        return ctypes.addressof(ctypes.c_char.from_buffer(argument))
    return argument.ctypes.data


def _machine_code(name: str, module: ir.Module) -> bytes:
    source = str(module)
    file = CodeFile(name, (source, llvm.get_process_triple(), _cpu()))
    if (code := file.load()) is None:
        machine, parsed = _target_machine(), llvm.parse_assembly(source, llvm.create_context())
        parsed.triple, parsed.data_layout = machine.triple, str(machine.target_data)
        passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(2))
        passes.getModulePassManager().run(parsed, passes)
        code = machine.emit_object(parsed)
        file.save(code)
    return code


def _load(code: bytes) -> llvm.ExecutionEngine:
    empty = llvm.parse_assembly("", llvm.create_context())
    engine = llvm.create_mcjit_compiler(empty, _target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


def _target_machine() -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        *_cpu(), jit=True
    )


@cache
def _cpu() -> tuple[str, str]:
    """Return the name and features of the host's CPU, or of the one that Numba's variables name."""
    name = os.environ.get("NUMBA_CPU_NAME", llvm.get_host_cpu_name())
    try:
        features = "" if name == "generic" else llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on this platform
        features = ""
    if os.environ.get("NUMBA_ENABLE_AVX") == "0":
        features = features.replace("+avx", "-avx")
    return name, os.environ.get("NUMBA_CPU_FEATURES", features)


def cpu_features() -> set[str]:
    """Return the features of the CPU for which code is compiled."""
    return {name[1:] for name in _cpu()[1].split(",") if name.startswith("+")}


@contextmanager
def for_range(
    builder: ir.IRBuilder, start: ir.Value | int, stop: ir.Value | int, step: int = 1
) -> Iterator[ir.Value]:
    """Emit a loop around what the block emits, and yield its counter."""
    start, stop = (COUNT(each) if isinstance(each, int) else each for each in (start, stop))
    counter = variable(builder, start)
    test, body, end = (builder.append_basic_block() for _ in range(3))
    builder.branch(test)
    builder.position_at_end(test)
    number = builder.load(counter)
    builder.cbranch(builder.icmp_signed("<", number, stop), body, end)
    builder.position_at_end(body)
    yield number
    builder.store(builder.add(number, COUNT(step)), counter)
    builder.branch(test)
    builder.position_at_end(end)


def variable(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    """Return a pointer to a new variable with this value. LLVM keeps it in a register if it can."""
    with builder.goto_entry_block():
        pointer = builder.alloca(value.type)
    builder.store(value, pointer)
    return pointer
