"""A lock on a file, where the file system has them."""

import contextlib
import errno
from collections.abc import Callable, Iterator
from pathlib import Path

from filelock import FileLock, Timeout

_NO_LOCKS = {errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP}


@contextlib.contextmanager
def locked(path: Path, on_waiting: Callable[[], None] = lambda: None) -> Iterator[bool]:
    """Gives False, and holds nothing, on a file system that has no locks.

    A thread that holds the lock may take it again.
    """
    lock = FileLock(path.resolve(), is_singleton=True)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        on_waiting()
        lock.acquire()
    except NotImplementedError:
        pass
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
    try:
        yield lock.is_locked
    finally:
        lock.release()
