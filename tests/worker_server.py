"""Starts the tests' workers from a server process that has already imported what they need.

The tests start hundreds, and each new Python would take a third of a second to import NumPy. A fork
of the server has as little of the tests' process as a new Python has. Workers are still started
the real way by the tests that run a script or a command, and by test_processes.py.
"""

import os
from multiprocessing import forkserver
from multiprocessing.context import ForkServerContext, ForkServerProcess
from pathlib import Path

from loky.backend.context import LokyContext

from policysearch.runtime import children

HASH_SEED = "0"  # the server's, and so that of its forks


class ServedProcess(ForkServerProcess):
    def __init__(self, **keys):
        super().__init__(**keys)
        self.variables = dict(os.environ)

    def run(self):
        os.environ.clear()
        os.environ.update(self.variables)
        super().run()


class ServedContext(ForkServerContext):
    def Process(self, env, **keys):
        if env["PYTHONHASHSEED"] == HASH_SEED:
            return ServedProcess(**keys)
        return LokyContext().Process(env=env, **keys)


def start_child(target, argument, fork, hash_seed=0):
    """A watchdog is served too, as forking a process as large as the tests' is slow."""
    return children.start_child(
        target, argument, fork and target is not children.watchdog, hash_seed
    )


def start_server(patch):
    forkserver.set_forkserver_preload([__name__, "numpy.random", "policysearch.blackbox.places"])
    with patch.context() as variables:
        variables.setenv("PYTHONHASHSEED", HASH_SEED)
        variables.setenv("PYTHONPATH", str(Path(__file__).parents[1]), os.pathsep)
        forkserver.ensure_running()
