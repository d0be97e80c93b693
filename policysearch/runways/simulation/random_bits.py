"""NumPy's SFC64 generator, compiled: it gives the same random words in half the time."""

from functools import cache

import numpy as np
from llvmlite import ir

from policysearch.runtime.native import COUNT, Array, NativeFunction, for_range, variable
from policysearch.runtime.streams import Key, generator
from policysearch.runways.simulation.lanes import FLOAT, INT


class RandomBits:
    def __init__(self, key: Key) -> None:
        self._state = generator(key).bit_generator.state["state"]["state"]

    def draw(self, count: int) -> np.ndarray:
        """Return the next `count` 64-bit words."""
        words = np.empty(count, np.uint64)
        _generator()(self._state, words, count)
        return words

    def fill_uniform(self, out: np.ndarray) -> None:
        """Fill a float32 array of even size with numbers uniform on [0, 1)."""
        _to_uniform()(self.draw(out.size // 2).view(np.uint32), out, out.size)


@cache
def _generator() -> NativeFunction:
    def emit(builder: ir.IRBuilder, state: Array, words: Array, count: ir.Value) -> None:
        add, left, right = builder.add, builder.shl, builder.lshr
        kept = [variable(builder, state.load(n)) for n in range(4)]
        with for_range(builder, 0, count) as n:
            a, b, c, counter = map(builder.load, kept)
            word = add(add(a, counter), b)
            words.store(n, word)
            rotated = builder.or_(left(c, COUNT(24)), right(c, COUNT(40)))
            a, b = builder.xor(b, right(b, COUNT(11))), add(c, left(c, COUNT(3)))
            after = a, b, add(rotated, word), add(counter, COUNT(1))
            for value, pointer in zip(after, kept, strict=True):
                builder.store(value, pointer)
        for place, pointer in enumerate(kept):
            state.store(place, builder.load(pointer))

    return NativeFunction("sfc64", (np.uint64, np.uint64, int), emit)


@cache
def _to_uniform() -> NativeFunction:
    def emit(builder: ir.IRBuilder, halves: Array, out: Array, count: ir.Value) -> None:
        with for_range(builder, 0, count) as n:
            leading = builder.lshr(halves.load(n), INT(8))
            uniform = builder.fmul(builder.sitofp(leading, FLOAT), FLOAT(2.0**-24))
            out.store(n, uniform)

    return NativeFunction("uniform", (np.uint32, np.float32, int), emit)
