"""Poisson arrivals. A random word's high half gives the gap, and its low half the class."""

from functools import cache, partial
from typing import Any

import numpy as np
from llvmlite import ir

from policysearch.runtime.native import COUNT, NativeFunction, for_range
from policysearch.runtime.streams import Key
from policysearch.runways.model.rules import where
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.lanes import FLOAT, INT, Emitter, Lanes, instruction_sets
from policysearch.runways.simulation.random_bits import RandomBits


class SteadyTraffic:
    """Fills arrays with Poisson arrivals. Another rate only scales the same key's gaps."""

    hours, lead_in = None, 0

    def __init__(self, scenario: Scenario, key: Key) -> None:
        self._words = RandomBits((*key, 0))
        self._mean_gap = 1 / scenario.rate
        edges = class_edges(scenario.p)
        self._edges = edges[edges < 2**32].astype(np.uint32)

    def fill(self, gaps: np.ndarray, classes: np.ndarray) -> None:
        decode_words(self._words.draw(gaps.size), self._mean_gap, self._edges, gaps, classes)


def class_edges(rates: np.ndarray) -> np.ndarray:
    """Return the cumulative shares along the last axis, scaled to 2³², without the last.

    A random word's class is the number of these edges that its low half reaches.
    """
    sums = rates.cumsum(axis=-1)
    return np.rint(sums[..., :-1] / np.maximum(sums[..., -1:], 1e-300) * 2**32).astype(np.int64)


def decode_words(
    words: np.ndarray, mean_gap: float, edges: np.ndarray, gaps: np.ndarray, classes: np.ndarray
) -> None:
    """Write an exponential gap and a class for each word. The words are a multiple of 64."""
    _decoder(len(edges))(words, np.array([mean_gap], np.float32), edges, gaps, classes, words.size)


@cache
def _decoder(edge_count: int) -> NativeFunction:
    parameters = np.uint64, np.float32, np.uint32, np.float32, np.uint8, int
    return NativeFunction("decode", parameters, partial(_emit_decoder, edge_count))


def _emit_decoder(edge_count: int, builder: ir.IRBuilder, *arguments: Any) -> None:
    words, mean_gap, edges, gaps, classes, count = arguments
    emitter = Emitter(builder, instruction_sets()[0], registers=4)
    scale = emitter.table(mean_gap, 0, ())
    limits = [emitter.broadcast(edges.load(k)) for k in range(edge_count)]
    with for_range(builder, 0, count, emitter.width) as at:
        whole = words.load(at, emitter.width)
        high = builder.trunc(builder.lshr(whole, emitter.constant(COUNT, 33)), emitter.vector(INT))
        uniform = (Lanes(emitter, builder.sitofp(high, emitter.vector(FLOAT))) + 0.5) * 2.0**-31
        gap = (0 - _logarithm(uniform)) * scale
        gaps.store(at, gap.value)
        low = builder.trunc(whole, emitter.vector(INT))
        reached = (Lanes(emitter, builder.icmp_unsigned(">=", low, each)) for each in limits)
        emitter.store_indices(sum(where(x, 1, 0) for x in reached), classes, at)


def _logarithm(x: Lanes) -> Lanes:
    """Return the natural logarithm. It is spelt out so that every CPU gives the same bits."""
    emitter, builder = x.emitter, x.emitter.builder
    real, fraction_bits = emitter.vector(FLOAT), emitter.constant(INT, 23)
    # x = mantissa · 2^exponent, with the mantissa between √½ and √2
    pattern = builder.bitcast(x.value, emitter.vector(INT))
    root_of_half = emitter.constant(INT, 0x3F3504F3)  # as a float32
    exponent = builder.ashr(builder.sub(pattern, root_of_half), fraction_bits)
    rest = builder.sub(pattern, builder.shl(exponent, fraction_bits))
    mantissa = Lanes(emitter, builder.bitcast(rest, real))
    z = (mantissa - 1) / (mantissa + 1)  # log(mantissa) = 2 artanh(z)
    zz = z * z
    series = 2 / 3 + zz * (2 / 5 + zz * (2 / 7 + zz * (2 / 9)))
    return Lanes(emitter, builder.sitofp(exponent, real)) * float(np.log(2)) + z * (2 + zz * series)
