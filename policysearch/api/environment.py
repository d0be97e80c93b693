"""`environment`: the simulator for reinforcement learning."""

from typing import Any

from policysearch.api.arguments import whole
from policysearch.runways.model.departures import MaxShift
from policysearch.runways.model.scenario_file import ScenarioLike, load_scenario


def environment(
    scenario: ScenarioLike = "paper",
    *,
    rate: float | None = None,
    max_shift: MaxShift | None = None,
    arrivals: int = 1024,
    num_envs: int | None = None,
) -> Any:
    """Return the airport as a Gymnasium environment. It needs the extra `gym`.

    A step is one decision, and its reward is minus the seconds of waiting that it fixes. An action
    is place × runways + runway, both from 0, so without `max_shift` it is the runway. An action
    that `info["action_mask"]` does not allow is replaced by the move of first-come: the oldest
    aircraft lands on the runway that can take it first. With `departures`, the window has the
    arrivals' places and then the departures', and every aircraft of an episode must get its slot.

    An observation is a row of numbers, which `env.columns` names. It has, in this order:
    for each action, `ready`: the seconds from its aircraft's due time until its runway can take it;
    for each runway, its `load`, and then its `last_class`;
    for each place in the window, the aircraft's `class`, then its `due` time, and then its `shift`;
    and for each action, whether it is `allowed`.

    Args:
        scenario: A scenario, a preset's name or a file.
        rate: Arrivals an hour, or a day's peak, in place of the scenario's.
        max_shift: The places that an aircraft may move, in place of the scenario's.
        arrivals: The decisions in an episode, which begins with an empty airport.
        num_envs: The airports in a vector environment; by default it is a single one.

    Example:
        >>> env = environment("paper", rate=72)
        >>> observation, info = env.reset(seed=1)
        >>> env.columns[:4], int(env.action_space.n)
        (['ready_0', 'ready_1', 'load_0', 'load_1'], 2)
    """
    try:
        from gymnasium.envs.registration import EnvSpec
    except ImportError:
        raise ImportError("environment needs Gymnasium; run `pip install gymnasium`") from None
    from policysearch.runways.simulation.environments import RunwayEnv, RunwayVectorEnv

    chosen = load_scenario(scenario, rate, max_shift=max_shift)
    chosen = chosen.at(chosen.per_hour)  # refuses a scenario without a rate
    length = whole("arrivals", arrivals, 1)
    if num_envs is not None:
        return RunwayVectorEnv(chosen, length, whole("num_envs", num_envs, 1))
    env = RunwayEnv(chosen, length)
    settings = {"scenario": chosen, "arrivals": length}
    env.spec = EnvSpec("policysearch/Runways-v0", "policysearch:environment", kwargs=settings)
    return env
