"""Points on a Dask cluster."""

import asyncio
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

from qcwalk.support.errors import InputError
from qcwalk.support.extras import optional_module
from qcwalk.support.progress import announce, silenced
from qcwalk.sweeps.points import Point
from qcwalk.sweeps.workers import Outcome, Processes, failure_reason

_CONNECT_SECONDS = 10.0
_cluster_processes = cache(Processes)


def _run_on_cluster(point: Point) -> Outcome:
    distributed = optional_module("distributed", "dask")
    worker = distributed.get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    # Dask cannot stop a running task. It only marks it, once the sweep that asked for it is gone.
    def abandoned() -> bool:
        return task.state == "cancelled" or worker.status.name in ("closing", "closed")

    if (outcome := _cluster_processes(1).run_unless(point, abandoned)) is None:
        raise distributed.Reschedule  # In case it is wanted after all.
    return outcome


async def _is_scheduler(distributed: Any, address: str) -> bool:
    """Dask's own timeout covers the connection, but not the greeting that follows it."""
    arguments = distributed.Security().get_connection_args("client")
    async with asyncio.timeout(_CONNECT_SECONDS):
        connection = await distributed.comm.connect(address, _CONNECT_SECONDS, **arguments)
        try:
            await connection.write({"op": "identity", "reply": True})
            return "services" in (reply := await connection.read()) and "workers" in reply
        finally:
            connection.abort()


def _connect(distributed: Any, address: str) -> Any:
    refusal = InputError(
        f"No Dask scheduler answers at {address!r}. Start one with 'dask scheduler', and give "
        "its address, such as tcp://127.0.0.1:8786, not its dashboard's or a worker's."
    )
    try:
        # In a thread, because a notebook already runs an event loop in this one.
        with silenced("distributed.comm.tcp"), ThreadPoolExecutor(1) as pool:
            if pool.submit(asyncio.run, _is_scheduler(distributed, address)).result():
                return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # Another protocol's bytes, read as Dask's, can raise anything.
        raise refusal from error
    raise refusal


def dask_outcomes(points: list[Point], address: str) -> Generator[tuple[Point, Outcome]]:
    """Each point as it finishes. Dask gives the points of a lost worker to the others."""
    distributed = optional_module("distributed", "dask")
    client = _connect(distributed, address)
    with silenced("distributed.client"), client:
        if not client.nthreads():
            announce("Waiting for a worker to join the scheduler")
        futures = dict(zip(client.map(_run_on_cluster, points, pure=False), points, strict=True))
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:
                if client.status != "running":
                    raise InputError(
                        f"The scheduler at {address!r} is gone. The finished points are stored; "
                        "run the sweep again for the rest."
                    ) from error
                outcome = failure_reason(error)
            yield futures.pop(future), outcome
