"""Simulators for tests. Worker processes import this file, so it imports little."""

import math
import random

import numpy as np


def bowl(parameters, seed):
    """Least, with a mean of 5, at x = 1 and y = -2."""
    noise = np.random.default_rng(seed).normal()
    return (
        5
        + (parameters["x"] - 1) ** 2
        + (parameters["y"] + 2) ** 2
        + noise * (1 + parameters["x"] / 20)
    )


BOWL_BOUNDS = {"x": (-5, 5), "y": (-5, 5)}


def sphere(parameters, seed):
    return sum((x - 1) ** 2 for x in parameters.values()) + random.Random(seed).gauss(0, 1)


def mixed(parameters, seed):
    servers, rate, order = parameters.values()
    assert type(servers) is int and type(rate) is float
    penalty = {"fifo": 1, "lifo": 2, "random": 0}[order]
    noise = random.Random(f"{seed}{parameters}").gauss(0, 0.05)
    return 0.3 * (servers - 9) ** 2 + (math.log10(rate) + 4) ** 2 + penalty + noise
