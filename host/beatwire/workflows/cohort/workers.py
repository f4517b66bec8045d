"""Two places to run a cohort's jobs: processes on this machine, and a Dask cluster.

Both yield `(index, outcome)` as jobs end, and an outcome is an exception if its worker died.
"""

import os
import sys
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from beatwire.errors import InputError

Outcomes = Generator[tuple[int, Any], None, None]

_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
_CONNECT_TIMEOUT_S = 15
_WORKER_TIMEOUT_S = 120
_DIED = "its worker died each time it was tried, perhaps out of memory: try it alone"


def run_locally(work: Callable[[Any], Any], items: Sequence[Any], jobs: int | None) -> Outcomes:
    """Each worker has a pool to itself, so a crash is charged to one item, which is tried twice."""
    import loky

    def new_pool() -> Any:
        return loky.ProcessPoolExecutor(1, initializer=_silence_worker, env=_ONE_THREAD)

    waiting, crashed = deque(range(len(items))), set()
    pools = [new_pool() for _ in range(min(jobs or loky.cpu_count(), len(items)))]
    running: dict[Future[Any], tuple[int, int]] = {}
    try:
        while waiting or running:
            idle = set(range(len(pools))) - {slot for slot, _ in running.values()}
            for slot in list(idle)[: len(waiting)]:
                index = waiting.popleft()
                running[_submit(pools[slot], work, items[index])] = slot, index
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                slot, index = running.pop(future)
                if not isinstance(future.exception(), loky.BrokenProcessPool):
                    yield index, future.exception() or future.result()
                    continue
                pools[slot].shutdown(kill_workers=True)
                pools[slot] = new_pool()
                if index in crashed:
                    yield index, InputError(_DIED)
                else:
                    crashed.add(index)
                    waiting.append(index)
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=bool(running))


def run_on_cluster(work: Callable[[Any], Any], items: Sequence[Any], address: str) -> Outcomes:
    """Dask gives the jobs of a worker that dies to the others."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'beatwire[dask]'") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address}: start one with `dask scheduler`, "
            "and give its address as tcp://HOST:PORT"
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_TIMEOUT_S)
        except TimeoutError:
            raise InputError(f"the cluster has no worker: run `dask worker {address}`") from None
        futures = client.map(work, items, pure=False)
        indexes = {future.key: index for index, future in enumerate(futures)}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                outcome = InputError(_DIED)
            except Exception as error:
                outcome = error
            # A finished job that the cluster still held would be redone if its worker died.
            future.release()
            yield indexes[future.key], outcome


def _submit(pool: Any, work: Callable[[Any], Any], item: Any) -> Future[Any]:
    """A pool whose worker died while idle refuses work, which is one more kind of crash."""
    try:
        return pool.submit(work, item)
    except RuntimeError as error:
        refused: Future[Any] = Future()
        refused.set_exception(error)
        return refused


def _silence_worker() -> None:
    """Workers share the terminal, where their own progress bars would garble the cohort's."""
    sys.stderr = open(os.devnull, "w")  # noqa: SIM115
