"""NumPy's SFC64 generator, compiled: it gives the same random words in half the time."""

import numpy as np

from policysearch.runtime.compiled import compiled
from policysearch.runtime.streams import Key, generator


class RandomBits:
    def __init__(self, key: Key) -> None:
        self._state = generator(key).bit_generator.state["state"]["state"]

    def draw(self, count: int) -> np.ndarray:
        """Return the next `count` 64-bit words."""
        return _draw(self._state, count)

    def fill_uniform(self, out: np.ndarray) -> None:
        """Fill a float32 array of even size with numbers uniform on [0, 1)."""
        _fill_uniform(self._state, out.ravel())


@compiled
def _draw(state: np.ndarray, count: int) -> np.ndarray:
    words, whole = np.empty(count, np.uint64), np.uint64
    a, b, c, counter = state[0], state[1], state[2], state[3]
    for n in range(count):  # separate, to keep this sum out of the next loop's dependency chain
        words[n] = counter + whole(n)
    for n in range(count):
        words[n] += a + b
        a, b = b ^ (b >> whole(11)), c + (c << whole(3))
        c = (c << whole(24) | c >> whole(40)) + words[n]
    state[0], state[1], state[2], state[3] = a, b, c, counter + whole(count)
    return words


@compiled
def _fill_uniform(state: np.ndarray, out: np.ndarray) -> None:
    halves = _draw(state, len(out) // 2).view(np.uint32)
    for n in range(len(out)):
        out[n] = np.float32(np.int32(halves[n] >> np.uint32(8))) * np.float32(2.0**-24)
