import random


def plant(parameters, seed):
    rng, (speed, load) = random.Random(seed), parameters["w"]
    return 3 - speed + load + rng.gauss(0, 0.1) + 200 * (rng.random() < 0.2 * speed)
