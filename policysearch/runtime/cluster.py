"""The connection to a Dask cluster."""

import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from policysearch.errors import InputError
from policysearch.process_settings import logger_level

CONNECT_S = 4  # ample on any working network, and a mistyped address is soon refused
NO_WORKERS_S = 15  # enough for Dask to restart a worker


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client, self._threads, self._counted_at = client, 1, -math.inf

    @property
    def threads(self) -> int:
        """The number of threads in all the workers, including those that joined later."""
        fresh_s = 1.0  # each count is a trip to the scheduler
        if time.monotonic() - self._counted_at > fresh_s and self._client.status == "running":
            with suppress(OSError):
                self._threads = max(sum(self._client.nthreads().values()), 1)
            self._counted_at = time.monotonic()
        return self._threads

    def each(self, tasks: Sequence[Callable[[], Any]]) -> Iterator[Any]:
        """Yield the results in order. Tasks carry their data, so none is lost with a worker."""
        try:
            futures = [self._client.submit(task, pure=False) for task in tasks]
            yield from map(self._result, futures)
        except Exception as error:  # Dask has many ways to say that it lost its scheduler
            if isinstance(error, CancelledError) or self._client.status != "running":
                raise InputError(
                    "the cluster is gone; start it again and repeat the command to resume"
                ) from None
            raise InputError(f"a task failed on the cluster: {error!r}") from None

    def _result(self, future: Any) -> Any:
        """Wait for a result, but not for ever on a cluster without workers, as Dask would."""
        last_seen = time.monotonic()
        while time.monotonic() - last_seen < NO_WORKERS_S:
            with suppress(TimeoutError):
                return future.result(timeout=1)
            with suppress(OSError):
                if self._client.status == "running" and self._client.nthreads():
                    last_seen = time.monotonic()
        raise CancelledError


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    """Connect to a scheduler, and check that its workers have this version of policysearch."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; install policysearch's extra 'dask'") from None
    # Their tracebacks would repeat our errors.
    with (
        logger_level("distributed", logging.CRITICAL),
        logger_level("tornado.application", logging.CRITICAL),
    ):
        try:
            client = Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"scheduler: cannot reach {address} ({error}); check the address and that "
                "`dask scheduler` runs there"
            ) from None
        try:
            _check_workers(client, address)
            yield Cluster(client)
        finally:
            with suppress(OSError):
                client.close(timeout=CONNECT_S)


def _check_workers(client: Any, address: str) -> None:
    from importlib.metadata import version  # slow to import, and every worker imports this file

    try:
        client.wait_for_workers(1, timeout=NO_WORKERS_S)
    except TimeoutError:
        raise InputError(f"scheduler: {address} has no workers; start `dask worker`") from None
    ours = version("policysearch")
    for worker, theirs in client.run(version, "policysearch", on_error="return").items():
        if theirs != ours:
            raise InputError(f"worker {worker} lacks policysearch {ours}; install it there")
