"""Turns a function's arguments back into the words of a command, for its result's next steps."""

from collections.abc import Iterable, Iterator, Mapping
from os import PathLike

from policysearch.api.arguments import as_list
from policysearch.runways.report.next_steps import TypedRequest

_FLAGS = {"since": "--from", "until": "--to"}
_SWITCHES = {"gaps": ("--gaps", "--no-gaps"), "day_first": ("--day-first", "--month-first")}


def request_of(
    scenario: object,
    policies: Iterable[object] = (),
    log: object = None,
    log_options: Mapping[str, object] | None = None,
    **overrides: object,
) -> TypedRequest:
    """`overrides` are the arguments that change the scenario, such as `max_shift`."""
    options = log_options or {}
    files = [each for each in (scenario, log, *policies) if each is not None]
    is_plain = not any(
        isinstance(x, Mapping | Iterator) for x in (*options.values(), *overrides.values())
    )
    log_file = str(log) if isinstance(log, str | PathLike) else None
    if not (is_plain and all(isinstance(each, str | PathLike) for each in files)):
        return TypedRequest(log=log_file, is_typable=False)
    scenario_words = list(_words({"scenario": scenario, **overrides}))
    return TypedRequest(scenario_words, log_file, list(_words(options)))


def _words(options: Mapping[str, object]) -> Iterator[str]:
    for name, given in options.items():
        for value in as_list(given):
            if name in _SWITCHES:
                on, off = _SWITCHES[name]
                yield on if value else off
            else:
                yield _FLAGS.get(name, "--" + name.replace("_", "-"))
                yield str(value)
