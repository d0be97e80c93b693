import random


def cost(parameters, seed):
    return (parameters["x"] - 1) ** 2 + random.Random(seed).gauss(5, 0.1)
