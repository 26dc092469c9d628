"""What long and large jobs need of the machine: memory, cores, and a terminal to report to."""

from __future__ import annotations

import os
import sys
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    import rich.progress

_PATIENCE = 1.0
"""Seconds for which a job shows no bar."""
_ASSUMED_MEMORY = 4e9
_is_worker = ContextVar("is_worker", default=False)
_Outcome = TypeVar("_Outcome")


def free_memory() -> float:
    """In bytes: the least that the machine, its container and this process's limit leave."""
    room = []
    with suppress(OSError, ValueError, AttributeError):
        room.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2)
        room[0] = 1024 * _number("/proc/meminfo", "MemAvailable:")
    for folder, limit, used in (("", "max", "anon"), ("memory/", "limit_in_bytes", "total_rss")):
        with suppress(OSError, ValueError):
            stem = f"/sys/fs/cgroup/{folder}memory."
            room.append(_number(stem + limit) - _number(stem + "stat", used))
    with suppress(ImportError, OSError, ValueError):
        import resource

        if (most := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            room.append(most - 1024 * _number("/proc/self/status", "VmSize:"))
    return min(room, default=_ASSUMED_MEMORY)


def _number(file: str, key: str = "") -> float:
    words = Path(file).read_text().split()
    return float(words[words.index(key) + 1 if key else 0])


def cores() -> int:
    """Those that a job may take. A part of a job that is already shared out has one."""
    if _is_worker.get():
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def as_worker(job: Callable[[], _Outcome]) -> _Outcome:
    """Do a part of a larger job: on one core, and with no bar of its own."""
    token = _is_worker.set(True)
    try:
        return job()
    finally:
        _is_worker.reset(token)


def in_order(
    executor: Executor,
    jobs: Sequence[Callable[[], _Outcome]],
    while_waiting: Callable[[], None],
    cancels: bool = True,
) -> Generator[_Outcome, None, None]:
    """What each job gives. When it is closed, it `cancels` those that have not begun.

    Raises `BrokenExecutor` if the executor loses a job.
    """
    futures: deque[Future[_Outcome]] = deque()
    try:
        # As one callable, since Dask would look into arguments for tasks of its own.
        futures.extend(executor.submit(partial(as_worker, job)) for job in jobs)
        while futures:
            while_waiting()
            with suppress(TimeoutError):
                futures[0].exception(timeout=0.1)
            if futures[0].done():
                yield futures.popleft().result()
    except CancelledError as error:
        raise BrokenExecutor("a job was cancelled") from error
    finally:
        for future in futures if cancels else ():
            future.cancel()


class Progress:
    """A bar on standard error, once a job has lasted a while, and only on a terminal."""

    def __init__(self, is_wanted: bool = True) -> None:
        is_terminal = sys.stderr is not None and sys.stderr.isatty()
        # A bar is drawn with escape codes, even without colour.
        is_plain = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
        self._is_wanted = is_wanted and is_terminal and not is_plain and not _is_worker.get()
        self._started = time.monotonic()
        self._bar: rich.progress.Progress | None = None

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar:
            self._bar.stop()

    def show(
        self, description: str, done: float = 0, total: float | None = None, at_once: bool = False
    ) -> None:
        if not self._is_wanted or not (at_once or time.monotonic() > self._started + _PATIENCE):
            return
        if self._bar is None:
            import rich.console
            import rich.progress

            console = rich.console.Console(stderr=True)
            self._bar = rich.progress.Progress(
                console=console, transient=True, redirect_stdout=False
            )
            self._bar.add_task(description, total=total)
            self._bar.start()
        self._bar.update(
            self._bar.task_ids[0], description=description, completed=done, total=total
        )
