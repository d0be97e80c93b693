"""The connection to a Dask cluster."""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from importlib.metadata import version
from typing import Any

from joblib._dask import DaskDistributedBackend

from policysearch.errors import InputError

CONNECT_S = 4
NO_WORKERS_S = 15


class _Cluster(DaskDistributedBackend):
    """joblib's Dask backend, which as it comes would wait for ever on a cluster that is gone."""

    supports_retrieve_callback = False

    def __init__(self, client: Any) -> None:
        super().__init__(client=client)
        # Asked once, not every round. At least 2, as joblib would keep a single job at home.
        self._threads = max(sum(client.nthreads().values()), 2)

    def effective_n_jobs(self, n_jobs: int) -> int:
        return self._threads

    def retrieve_result(self, future: Future, timeout: float | None = None) -> Any:
        last_seen = time.monotonic()
        while time.monotonic() - last_seen < NO_WORKERS_S:
            try:
                result = self.retrieve_result_callback(future.result(timeout=1))
            except TimeoutError:
                with suppress(OSError):
                    if self.client.status == "running" and self.client.nthreads():
                        last_seen = time.monotonic()
            except CancelledError:
                break
            except Exception as error:
                raise InputError(f"a task failed on the cluster: {error!r}") from None
            else:
                if isinstance(result, list):
                    return result
                break  # the task was cancelled
        raise InputError("the cluster is gone; start it again and repeat the command to resume")


@contextmanager
def connect(address: str) -> Iterator[_Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; install policysearch's extra 'dask'") from None
    for library in ("distributed", "tornado.application"):  # their tracebacks repeat our errors
        logging.getLogger(library).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"scheduler: cannot reach {address} ({error}); check the address and that "
            "`dask scheduler` runs there"
        ) from None
    try:
        _check_workers(client, address)
        yield _Cluster(client)
    finally:
        with suppress(OSError):
            client.close(timeout=CONNECT_S)


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=NO_WORKERS_S)
    except TimeoutError:
        raise InputError(f"scheduler: {address} has no workers; start `dask worker`") from None
    ours = version("policysearch")
    for worker, theirs in client.run(version, "policysearch", on_error="return").items():
        if theirs != ours:
            raise InputError(f"worker {worker} lacks policysearch {ours}; install it there")
