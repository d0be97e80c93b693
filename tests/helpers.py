import json
import os
import subprocess
import sys
import time
import types
import typing
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import psutil
from hypothesis import strategies as st

from policysearch import Scenario, load_scenario
from policysearch.api.logs import read_arrivals
from policysearch.runways.model.day import Day
from policysearch.runways.model.families import FAMILIES
from policysearch.runways.model.families.own import own_family
from policysearch.runways.model.language.rule import Rule
from policysearch.runways.theory.capacity import coin_capacity

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "policysearch"]
QUIET_DASK = os.environ | {  # its profiler and its monitors would take a good part of a core
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
    "DASK_DISTRIBUTED__SCHEDULER__HTTP__ROUTES": "[]",
    "DASK_DISTRIBUTED__WORKER__HTTP__ROUTES": "[]",
    "OPENBLAS_NUM_THREADS": "1",
}
AWKWARD_NAMES = ("<b>x</b>", "=1+1", 'it\'s "so"', "$\\frac{$", "[/red]", "_{{7*7}}é")
seeds = st.integers(0, 2**32 - 1)

RATES = (45, 52.2, 59.76, 67.5, 72, 75)
REFERENCE = {  # mean wait and standard error on `paper`, from a separate implementation
    "coin": [(73.55, 0.02), (111.88, 0.03), (190.99, 0.07), (436.89, 0.38), (1161.92, 2.46), None],
    "round-robin": [
        (29.71, 0.01),
        (48.47, 0.02),
        (87.79, 0.04),
        (211.14, 0.16),
        (576.78, 1.09),
        None,
    ],
    "jll": [(29.68, 0.01), (48.36, 0.02), (87.46, 0.04), (209.94, 0.16), (572.77, 1.1), None],
    "jll+": [
        (28.93, 0.01),
        (47.17, 0.02),
        (85.06, 0.03),
        (200.85, 0.15),
        (519.36, 0.9),
        (6200.44, 131),
    ],
    "jll-lookahead": [
        (28.74, 0.01),
        (46.1, 0.01),
        (79.88, 0.03),
        (169.99, 0.1),
        (355.73, 0.49),
        (1002.06, 3.6),
    ],
    "paper-linear-as-printed": [
        (48.13, 0.04),
        (107.87, 0.15),
        (354.85, 0.5),
        (1249.55, 1.65),
        (2668.54, 4.11),
        None,
    ],
    "paper-linear": [
        (34.01, 0.01),
        (51.66, 0.01),
        (84.49, 0.03),
        (162.69, 0.07),
        (291.08, 0.26),
        (564.78, 0.95),
    ],
}
OPTIMUM = dict(zip(RATES, (28.14, 44.67, 75.72, 148.44, 257.85, 445.46), strict=True))


def random_scenario(seed, classes=3, load=0.7, runways=2):
    """Separations within a factor of two always obey the triangle inequality."""
    rng = np.random.default_rng(seed)
    names, b = tuple(f"c{k}" for k in range(classes)), rng.uniform(70, 140, (classes, classes))
    scenario = Scenario(names, rng.dirichlet(np.full(classes, 2.0)), b, runways=runways)
    return scenario.at(load * coin_capacity(scenario))


def random_day(seed, lateness_s=None, load=0.6, classes=3):
    """Banks, closed periods and a changing mix, at a share of what a coin clears in a day."""
    rng, steady = np.random.default_rng(seed), random_scenario(seed, classes)
    periods = rng.choice([24, 48, 96])
    rates = rng.exponential(size=(classes, periods)) * (rng.random(periods) < 0.8)
    scenario = replace(steady, day=Day(rates, lateness_s))
    return scenario.at(load * coin_capacity(scenario))


def with_day(base, per_hour, lateness_s=None, **keys):
    day = {"per_hour": per_hour, "lateness_s": lateness_s}
    document = load_scenario(base).document() | {"arrivals_per_hour": None, "day": day}
    return load_scenario(document | keys)


def with_runways(scenario, count, seed=None):
    """With a seed, some are closed to some classes, but never all to one."""
    if seed is None:
        return replace(scenario, runways=count, layout=())
    rng, classes = np.random.default_rng(seed), np.array(scenario.classes)
    closed = rng.random((count, len(classes))) < 0.35
    closed[rng.integers(count, size=len(classes)), range(len(classes))] = False
    return replace(scenario, runways=[{"closed_to": classes[row].tolist()} for row in closed])


def random_policy(family, classes, seed, runways=2):
    """Coefficients that float32 holds exactly."""
    rng, spans = np.random.default_rng(seed), {"A": (-4, 24), "C": (-8, 8), "delta": (0, 9)}
    spans |= {"D": (0, 24), "G": (-2, 3)}
    spans |= {"W": (0, 80), "weights": (0, 24), "late_weight": (0, 24), "late_after_s": (0, 2400)}
    tables = {
        key: rng.integers(*spans[key], shape) / 8 if key in spans else rng.integers(-90, 90, shape)
        for key, shape in family.rule.shapes(len(classes), runways).items()
    }
    return family.policy("random", classes, tables)


# Between them these use all of the language, on the classes of `random_scenario`.
CHOOSING = """
def choosing(s, b, A, T, margin):
    s, swapped = fold(s)
    near, far = s.u1 + b[s.i, s.k], minimum(s.u2, 500) + b[s.j, s.k]
    near += where((s.i == s.k) & ~s.odd, -margin, T[where(near < far, s.i, s.j)])
    keen = where(s.k != "C0", s.coin >= 0.25, True) | (s.previous == 2)
    return (A[s.k, s.j] * near <= +far) ^ swapped ^ (keen & (s.u1 > 50) & (s.u1 != s.u2))
"""
SCORING = """
def scoring(s, b, A, T, V):
    wait = maximum(s.u + b[s.i, s.k], 0)
    late = where((s.rank >= 2) | ("c1" == s.i) | (s.runway == s.previous), 8, 0)
    return A[s.k, s.rank] * wait + T[s.runway, s.i, s.rank] - V[s.previous] + late * s.coin
"""
ORDERING = """
def ordering(s, b, D, T, V):
    same = sum(where((o.k == s.k) | (o.k == "c0"), T[o.k, s.runway], o.place) for o in s.others)
    luck = where(s.odd & (s.previous == s.runway), 16 * s.coin, b[s.i, s.k])
    delays = s.delay + sum(D[o.k] * o.delay for o in s.others)
    return s.later + delays + same + luck + V[s.rank] * s.shift + s.place + 0.125 * (s.wait - s.u)
"""
RULES = {"choosing": CHOOSING, "scoring": SCORING, "ordering": ORDERING}
EVERY_FAMILY = FAMILIES | {name: own_family(Rule(source)) for name, source in RULES.items()}
RUNWAY_FAMILIES = {k: each for k, each in EVERY_FAMILY.items() if not each.rule.parsed.reorders}


def shorten_runs(patch):
    """For tests that take no tolerance from an interval: comparisons end at an early verdict."""
    patch.setattr("policysearch.runways.simulation.long_run.SHORTEST", 2**12)
    patch.setattr("policysearch.runways.simulation.long_run.LONG_ENOUGH", 0)
    patch.setattr("policysearch.runways.evaluation.practical_capacity._MIN_LENGTH", 2**13)


def by_policy(result):
    return {row["policy"]: row for row in result["results"]}


def read_json(path):
    return json.loads(Path(path).read_text("utf-8"))


def write(name, content):
    path = Path(name)
    text = json.dumps(content) if isinstance(content, dict) else content
    path.write_bytes(text.encode() if isinstance(text, str) else text)
    return path


def write_workbook(name, **sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
    workbook.save(name)
    return Path(name)


def run_command(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=240, **options)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return found


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def children_of(process):
    """Without Python's resource trackers, which last as long as the process."""
    found = set()
    for child in process.children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            found |= set() if "resource_tracker" in str(child.cmdline()) else {child}
    return found


def journal_lines(folder):
    path = Path(folder, "journal.jsonl")
    return path.read_bytes().count(b"\n") if path.exists() else 0


def write_slow_study(extra=""):
    """A simulator that sleeps while a file called `slow` exists, and notes who runs it."""
    here = Path.cwd()
    write(
        "model.py",
        f"""
import os, pathlib, random, time
HERE = pathlib.Path({str(here)!r})
def cost(parameters, seed):
    if (HERE / "slow").exists():
        (HERE / f"pid-{{os.getpid()}}").touch()
        time.sleep(0.02)
    return (parameters["x"] - 1) ** 2 + random.Random(seed).gauss(0, 0.1)
""",
    )
    simulator = '[simulator]\nfunction = "model.py:cost"\nbounds = {x = [-5, 5]}\n'
    return write(
        "study.toml", f'budget = 500\noptimizers = ["ga", "annealing"]\n{simulator}{extra}'
    )


def noted_pids():
    return {int(path.name[4:]) for path in Path().glob("pid-*")}


def mismatches(value, kind, place="result"):
    """Where a value breaks its declared type. A TypedDict's keys must be exactly its own."""
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        return min((mismatches(value, option, place) for option in arguments), key=len)
    if typing.is_typeddict(kind) and isinstance(value, dict):
        hints = typing.get_type_hints(kind)
        wrong = (kind.__required_keys__ - value.keys()) | (value.keys() - hints.keys())
        parts = [(value[key], hints[key], f"{place}.{key}") for key in value.keys() & hints.keys()]
        return [f"{place}.{key}" for key in wrong] + [
            m for each in parts for m in mismatches(*each)
        ]
    if origin in (list, dict) and isinstance(value, origin):
        items = value.values() if origin is dict else value
        return [m for item in items for m in mismatches(item, arguments[-1], f"{place}[]")]
    if kind is typing.Any or (origin is typing.Literal and value in arguments):
        return []
    plain = origin is None and not typing.is_typeddict(kind)
    return [] if plain and isinstance(value, (int, float) if kind is float else kind) else [place]


def read_lines(lines, scenario="icao", **settings):
    """A log from its lines, or from one text with | between them."""
    text = lines.replace("|", "\n") if isinstance(lines, str) else "\n".join(lines)
    return read_arrivals(write("log.csv", text), load_scenario(scenario), settings)


def minutes(log):
    """Of each landing, after the first."""
    return ((log.times - log.times[0]) / 60).tolist()
