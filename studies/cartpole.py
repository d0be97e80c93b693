"""A linear policy for Gymnasium's CartPole, which keeps a pole upright for up to 500 steps."""

from typing import Any

import gymnasium


def steps(parameters: dict[str, Any], seed: int) -> float:
    # Each call makes its own environment, so that calls can run side by side on all cores.
    with gymnasium.make("CartPole-v1") as environment:
        state, _ = environment.reset(seed=seed)
        total, is_over = 0.0, False
        while not is_over:
            push_right = parameters["weights"] @ state > 0
            state, reward, fell, timed_out, _ = environment.step(int(push_right))
            total, is_over = total + float(reward), fell or timed_out
    return total
