"""Poisson arrivals. A random word's high half gives the gap, and its low half the class."""

import numpy as np

from policysearch.runtime.compiled import compiled
from policysearch.runtime.streams import Key
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.random_bits import RandomBits


class SteadyTraffic:
    """Fills arrays with Poisson arrivals. Another rate only scales the same key's gaps."""

    hours = None

    def __init__(self, scenario: Scenario, key: Key) -> None:
        self._words = RandomBits((*key, 0))
        self._mean_gap = np.float32(1 / scenario.rate)
        edges = class_edges(scenario.p)
        self._edges = edges[edges < 2**32].astype(np.uint32)

    def fill(self, gaps: np.ndarray, classes: np.ndarray) -> None:
        bits = self._words.draw(gaps.size)
        _decode_words(bits, self._mean_gap, self._edges, gaps.ravel(), classes.ravel())


def class_edges(rates: np.ndarray) -> np.ndarray:
    """Return the cumulative shares along the last axis, scaled to 2³², without the last.

    A random word's class is the number of these edges that its low half reaches.
    """
    sums = rates.cumsum(axis=-1)
    return np.rint(sums[..., :-1] / np.maximum(sums[..., -1:], 1e-300) * 2**32).astype(np.int64)


@compiled
def invert(bits: np.ndarray, mean_gap: np.float32, gaps: np.ndarray) -> None:
    """Turn the high half of each word into an exponential gap, by inverse transform sampling.

    The logarithm is spelt out because it then vectorises and gives the same bits on every CPU.
    NumPy's exponentials would take most of a comparison's time.
    """
    real, whole = np.float32, np.int32
    for n in range(len(bits)):
        uniform = (real(whole(bits[n] >> np.uint64(33))) + real(0.5)) * real(2.0**-31)
        # uniform = mantissa · 2^exponent, with the mantissa between √½ and √2
        pattern = real(uniform).view(np.int32)
        exponent = whole(whole(pattern - 0x3F3504F3) >> 23)  # the constant is √½ as a float32
        mantissa = whole(pattern - (exponent << 23)).view(np.float32)
        z = (mantissa - real(1)) / (mantissa + real(1))  # log(mantissa) = 2 artanh(z)
        zz = z * z
        series = real(2 / 3) + zz * (real(2 / 5) + zz * (real(2 / 7) + zz * real(2 / 9)))
        logarithm = real(exponent) * real(np.log(2)) + z * (real(2) + zz * series)
        gaps[n] = (real(0) - logarithm) * mean_gap


@compiled
def _decode_words(
    bits: np.ndarray, mean_gap: np.float32, edges: np.ndarray, gaps: np.ndarray, classes: np.ndarray
) -> None:
    invert(bits, mean_gap, gaps)
    classes[:] = 0
    for edge in edges:
        for n in range(len(bits)):
            classes[n] += np.uint32(bits[n]) >= edge
