"""The same work on Dask distributed, whose scheduler hands it out and repeats what a lost worker held."""

import asyncio
import logging
import uuid
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from importlib.util import find_spec
from itertools import islice
from typing import Any

from tsaet.errors import DataError, OptionError, TsaetWarning
from tsaet.messages import current_interface, option

PATIENCE = 5  # seconds for a scheduler to answer
PATIENCE_ONCE_MET = 20  # and for one that has answered before
NO_WORKERS = (
    "The scheduler has no workers yet, so the run waits for one. Start them with: dask worker ADDRESS"
)
_MOST_SUBMITTED = 2000  # enough to keep any cluster busy, without copying a large study to its scheduler


@contextmanager
def connected(client: Any) -> Iterator[Any]:
    """A client for the block. One that is made here, from an address, is closed after it."""
    if client is None:
        yield None
        return
    name = option("client" if current_interface() == "python" else "scheduler")
    if find_spec("distributed") is None:
        raise DataError(f'{name} needs Dask. Install it with: pip install "tsaet[dask]"')
    from distributed import Client

    if isinstance(client, Client):
        if client.status != "running":
            raise DataError(f"The Dask client is {client.status}. Connect a new one.")
        yield client
    elif isinstance(client, str) and client.strip():
        with _without_logs(), _connect(client.strip(), name) as own:
            yield own
    else:
        raise OptionError(
            f"{name} takes a Dask client or an address such as tcp://HOST:8786, not {client!r}."
        )


def has_workers(client: Any) -> bool:
    return bool(client.nthreads())


def run(
    client: Any, tasks: Sequence[Callable[[], tuple[int, Any]]], death: Any
) -> Generator[tuple[int, Any], None, None]:
    """The answers of `tasks` as they finish. A task that kills every worker given it answers `death`."""
    from distributed import KilledWorker, as_completed

    waiting, running, places = enumerate(tasks), as_completed(loop=client.loop), {}
    run_name = uuid.uuid4().hex

    def submit(count: int) -> None:
        for place, task in islice(waiting, count):
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                future = client.submit(task, key=f"tsaet-{run_name}-{place}")
            places[future] = place
            running.add(future)

    try:
        if tasks and not has_workers(client):
            warnings.warn(NO_WORKERS, TsaetWarning, stacklevel=4)
        submit(_MOST_SUBMITTED)
        for future in running:
            try:
                answer = future.result()
            except KilledWorker:
                answer = places[future], death
            del places[future]
            future.release()
            yield answer
            submit(1)
    except DataError:
        raise
    except (CancelledError, Exception) as error:  # Dask has many ways of saying that it cannot go on
        raise DataError(_stopped(client, error)) from None
    finally:
        for future in places:
            future.release()


def _connect(address: str, name: str) -> Any:
    from distributed import Client
    from distributed.comm import get_address_host_port
    from distributed.versions import VersionMismatchWarning

    try:
        get_address_host_port(address, strict=False)
    except (ValueError, NotImplementedError):
        raise OptionError(f"{name} takes an address such as tcp://HOST:8786, not {address!r}.") from None
    # A notebook's own thread already has an event loop.
    with ThreadPoolExecutor(1) as thread:
        if not thread.submit(asyncio.run, _is_a_scheduler(address)).result():
            raise DataError(
                f"No Dask scheduler answers at {address}. Start one with `dask scheduler` and give the "
                f"address that it prints, or leave out {name} to work on this machine."
            )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", VersionMismatchWarning)
        try:
            return Client(address, timeout=PATIENCE_ONCE_MET, set_as_default=False)
        except (OSError, ImportError) as error:
            raise DataError(f"The Dask scheduler at {address} did not take this client: {error}") from None


async def _is_a_scheduler(address: str) -> bool:
    """A client would wait for ever on a port that is open but silent."""
    from distributed import Security, rpc

    try:
        async with rpc(address, connection_args=Security().get_connection_args("client")) as other:
            return (await asyncio.wait_for(other.identity(), PATIENCE))["type"] == "Scheduler"
    except Exception:  # another kind of server can answer with anything
        return False


def _stopped(client: Any, error: BaseException) -> str:
    if isinstance(error, CancelledError | OSError) or client.status != "running":
        return (
            "The Dask scheduler was lost, or cancelled the work. Run again once it is back: "
            f"with {option('checkpoint')}, finished series are not repeated."
        )
    cause = " ".join(str(error).split())[:200]
    return (
        f"The Dask cluster could not do the work ({type(error).__name__}: {cause}). Install the same "
        "versions of Python, tsaet and its libraries for the scheduler and every worker."
    )


@contextmanager
def _without_logs() -> Iterator[None]:
    """Dask logs a traceback for each thing that we report in a sentence."""
    loggers = [
        logging.getLogger(name) for name in ("distributed", "distributed.client", "distributed.batched")
    ]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
