"""Independent tasks on local processes or a Dask cluster, with the same results on either."""

import ctypes
import os
import platform
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from herdlaw.core.errors import InputError, require_range

T = TypeVar("T")
Progress = Callable[[str, int, int], None]  # what is being done, tasks finished, tasks in all

MOST_WORKERS = 256
_DEFAULT_WORKERS = 8  # each holds about 300 MB


def quiet(label: str, done: int, total: int) -> None:
    """The progress callback that shows nothing."""


def _start_worker(parent: int) -> None:
    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    if os.name == "posix":
        threading.Thread(target=leave_with_parent, daemon=True).start()


def _release_memory() -> None:
    """Hand back what glibc keeps of a finished task's arrays. Other systems do so unasked."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)


def _call(task: Callable[[], T]) -> T:
    from threadpoolctl import threadpool_limits

    # One BLAS thread keeps sums in one order, whatever the machine's number of cores.
    with threadpool_limits(1):
        result = task()
    _release_memory()
    return result


@contextmanager
def _processes(count: int) -> Iterator[Executor]:
    # loky starts fresh interpreters, as spawn does, but does not run the user's script again.
    from loky import ProcessPoolExecutor

    # A worker grows as it loads libraries, which loky would take for a leak.
    room = {"LOKY_MAX_MEMORY_LEAK_SIZE": "8e9"}
    # Without these, glibc and Arrow keep what each finished fit and figure has freed.
    room |= {"MALLOC_ARENA_MAX": "2", "ARROW_DEFAULT_MEMORY_POOL": "system"}
    pool = ProcessPoolExecutor(count, initializer=_start_worker, initargs=(os.getpid(),), env=room)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. In herdlaw's folder, run: pip install '.[cluster]'"
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)


@dataclass
class Workers:
    """Runs tasks. Processes start on first use and stop when the `with` block ends."""

    count: int | None = None
    scheduler: str | None = None
    progress: Progress = quiet

    def __post_init__(self) -> None:
        if self.count is not None:
            require_range("The number of workers", self.count, 1, MOST_WORKERS)
        self._stack = ExitStack()
        self._executor: Executor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: Any) -> None:
        self._stack.close()
        self._executor = None

    def _start(self, tasks: int) -> Executor | None:
        from loky import cpu_count

        count = self.count or min(cpu_count(), _DEFAULT_WORKERS)
        if self._executor is None and self.scheduler:
            self._executor = self._stack.enter_context(_cluster(self.scheduler))
        elif self._executor is None and min(count, tasks) > 1:
            self._executor = self._stack.enter_context(_processes(count))
        return self._executor

    def finished(self, label: str, tasks: Sequence[Callable[[], T]]) -> Iterator[tuple[int, T]]:
        """Each task's position and result, as soon as it has one."""
        if not tasks:
            return
        self.progress(label, 0, len(tasks))
        if executor := self._start(len(tasks)):
            futures = {executor.submit(_call, task): index for index, task in enumerate(tasks)}
            results = ((futures.pop(future), future.result()) for future in as_completed(futures))
        else:
            results = ((index, _call(task)) for index, task in enumerate(tasks))
        for done, result in enumerate(results, start=1):
            self.progress(label, done, len(tasks))
            yield result
        _release_memory()

    def map(self, label: str, tasks: Sequence[Callable[[], T]]) -> list[T]:
        """The results, in the order of the tasks."""
        results = dict(self.finished(label, tasks))
        return [results[index] for index in range(len(tasks))]
