"""Where the work is done: in this process, in joblib's processes, or on a Dask cluster."""

import os
import threading
import time
import warnings
from collections.abc import Callable, Generator, Hashable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import islice
from numbers import Integral
from typing import Any

import joblib
from joblib.externals.loky.process_executor import TerminatedWorkerError
from threadpoolctl import ThreadpoolController

from tsaet import version
from tsaet.errors import DataError, OptionError
from tsaet.jobs.parallel import cluster
from tsaet.jobs.parallel.progress import progress_bar
from tsaet.messages import Interface, current_interface, option, speaking

Work = Callable[[], Any]
Answers = Generator[tuple[int, Any], None, None]

_WORTH_PROCESSES = 8  # seconds of work; a process takes about three to start
# The limit on BLAS threads and the filters of warnings are global, so threads take turns.
_TURN = threading.RLock()


@dataclass(frozen=True)
class Engine:
    """`jobs` processes, counted back from the number of cores if negative, or else a Dask `client`.

    With `jobs` None, the work stays in this process unless what is left of it pays for starting others.
    """

    jobs: int | None = -1
    client: Any = None
    progress: bool = True

    def __post_init__(self) -> None:
        is_count = isinstance(self.jobs, Integral) and not isinstance(self.jobs, bool) and self.jobs != 0
        if not (is_count or self.jobs is None):
            raise OptionError(
                f"{option('jobs')} takes a number of processes, or -1 for one a core, not {self.jobs!r}."
            )

    def run(
        self,
        title: str,
        work: Mapping[Hashable, Work],
        receive: Callable[[Hashable, Any], None],
        lost: Callable[[str], Any],
    ) -> None:
        """Do each piece of `work`, and pass its key and answer to `receive` as soon as it is finished.

        Work that kills its process is answered by `lost(reason)`.
        """
        keys = list(work)
        tasks = [
            _Task(place, work[key], current_interface(), version.__version__)
            for place, key in enumerate(keys)
        ]
        death = lost("The process that worked on it was killed, perhaps for lack of memory.")
        processes = min(joblib.effective_n_jobs(int(self.jobs or -1)), len(tasks))
        if self.client is not None:
            answers = cluster.run(self.client, tasks, death)
        elif processes > 1:
            answers = (_in_processes if self.jobs else _here_while_quick)(tasks, processes, death)
        else:
            answers = (task() for task in tasks)
        with closing(answers), progress_bar(title, len(tasks), self.progress) as advance:
            for place, answer in answers:
                receive(keys[place], answer)
                advance()


def do_alike(work: Work, interface: Interface) -> Any:
    """Do `work` as every worker does. More BLAS threads would change the last digits of a result."""
    with _TURN, speaking(interface), _thread_pools().limit(limits=1):
        return work()


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  # SciPy brings a BLAS of its own, which is found only once loaded

    return ThreadpoolController()


@dataclass(frozen=True)
class _Task:
    place: int
    work: Work
    interface: Interface
    callers_version: str

    def __call__(self) -> tuple[int, Any]:
        if self.callers_version != version.__version__:
            raise DataError(
                f"A worker has tsaet {version.__version__} and the caller {self.callers_version}, so "
                "their results could differ. Install the same version everywhere."
            )
        return self.place, do_alike(self.work, self.interface)


def _here_while_quick(tasks: list[_Task], processes: int, death: Any) -> Answers:
    start = time.monotonic()
    for done, task in enumerate(tasks, 1):
        yield task()
        spent, left = time.monotonic() - start, len(tasks) - done
        if left > 1 and spent > 1 and spent / done * left > _WORTH_PROCESSES:
            yield from _in_processes(tasks[done:], min(processes, left), death)
            return


def _in_processes(tasks: list[_Task], processes: int, death: Any) -> Answers:
    waiting = {task.place: task for task in tasks}
    while waiting:
        try:
            for place, answer in _in_one_pool(list(waiting.values()), processes):
                del waiting[place]
                yield place, answer
        except TerminatedWorkerError:
            # A death takes the whole pool with it. Those under way are tried alone, to see which is to blame.
            for task in list(islice(waiting.values(), processes)):
                del waiting[task.place]
                try:
                    yield from _in_one_pool([task], processes)
                except TerminatedWorkerError:
                    yield task.place, death


def worker_pool(jobs: int, **settings: Any) -> joblib.Parallel:
    """joblib's processes, which end when this one does."""
    return joblib.Parallel(jobs, initializer=_end_with, initargs=(os.getpid(),), **settings)


def _end_with(parent: int) -> None:
    """A parent that is killed cannot stop its workers, so each watches for itself."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":  # elsewhere an orphan keeps its parent's number
        threading.Thread(target=watch, daemon=True).start()


def _in_one_pool(tasks: list[_Task], processes: int) -> Answers:
    with joblib.parallel_config(backend="loky", inner_max_num_threads=1):
        pool = worker_pool(processes, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        answers = pool(joblib.delayed(task)() for task in tasks)
    with _without_joblibs_advice():
        yield from answers


@contextmanager
def _without_joblibs_advice() -> Iterator[None]:
    """After Ctrl-C, joblib has advice on the dropped tasks, and its thread may still look for one.

    It also warns before it replaces a worker that has grown. Where warnings are errors, that would end its
    thread, and the run would wait for ever.
    """
    report = threading.excepthook

    def report_others(failure: threading.ExceptHookArgs) -> None:
        if (failure.exc_type, getattr(failure.thread, "name", "")) != (KeyError, "ExecutorManagerThread"):
            report(failure)

    threading.excepthook = report_others
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*adjusting the input task iterator")
            warnings.filterwarnings("ignore", "A worker stopped while some jobs")
            yield
    finally:
        threading.excepthook = report
