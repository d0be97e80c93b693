import math
import random


def profit(parameters, seed):
    if parameters["servers"] > 11:
        raise ValueError("too many")
    loss = (parameters["servers"] - 4) ** 2 + math.log10(parameters["rate"]) ** 2
    return 20 - loss - (parameters["order"] != "lifo") + random.Random(seed).gauss(0, 1)
