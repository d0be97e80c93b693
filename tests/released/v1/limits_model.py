import random


def shop(p, seed):
    late = 1 / (1 + p["w"].sum() + p.get("boost", 0)) + random.Random(seed).gauss(0, 0.01)
    return {"price": p["w"] @ [1, 2] + 3 * p.get("boost", 0), "late": late}
