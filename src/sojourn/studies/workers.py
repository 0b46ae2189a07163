"""Where chunks run: in this process, on this machine's cores, or on a Dask cluster."""

from __future__ import annotations

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import (
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import NamedTuple

from sojourn.errors import SojournError
from sojourn.report.document import COMMAND_LINE
from sojourn.studies.fresh import FreshContext, agree, packed
from sojourn.studies.setting import Setting
from sojourn.studies.tally import Tally

QUEUED = 4  # chunks to a worker that may be under way or waiting to be added up
MOST_ON_WINDOWS = 61  # processes to a pool
PATIENCE = 1.5  # seconds, about as long as a new interpreter takes to load

Pending = Callable[[], Tally]  # waits for a chunk

_settings: Sequence[Setting] | bytes = ()  # in a worker process, those of its study


class Chunk(NamedTuple):
    place: int  # of its setting
    first: int
    size: int


@dataclass(frozen=True)
class Workers:
    submit: Callable[[Chunk], Pending]
    room: Callable[[], int]  # how many chunks to hand out at a time


@contextmanager
def local(settings: Sequence[Setting], count: int) -> Iterator[Workers]:
    with ExitStack() as stack:
        fresh = start_method() == "fork" and any(each.estimators for each in settings)
        if fresh and getattr(sys, "frozen", False):  # a packaged program would start itself again
            count = 1
        cores = (_FreshCores if fresh else _Cores)(settings, count, stack)
        try:
            yield Workers(cores.submit, cores.room)
        except BrokenExecutor:
            raise SojournError(
                "A worker process was killed, perhaps for want of memory. Use fewer --workers or "
                "a smaller `chunk`; with --checkpoint, finished chunks are kept."
            ) from None


class _Cores:
    """The first chunk runs here, so that a fork inherits whatever it had to compile."""

    def __init__(self, settings: Sequence[Setting], count: int, stack: ExitStack) -> None:
        self.settings, self.count, self.stack = settings, count, stack
        self.began, self.warm = time.monotonic(), False

    def room(self) -> int:
        return QUEUED * self.count if self.count > 1 else 1

    def submit(self, chunk: Chunk) -> Pending:
        if self.count == 1 or not self.warm:
            tally, self.warm = _run(chunk, self.settings), True
            return lambda: tally
        own = (self.settings,) if isinstance(self.pool, ThreadPoolExecutor) else ()
        with warnings.catch_warnings():
            # The other threads are idle pools, which a worker never touches.
            warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
            return partial(self.pool.submit(_run, chunk, *own).result)

    @cached_property
    def pool(self) -> Executor:
        pool = _pool(self.settings, self.count)
        self.stack.callback(_stop, pool)
        return pool


class _FreshCores(_Cores):
    """For users' estimators. Chunks run here until new interpreters seem worth the wait.

    A worker then repeats one of them. If it cannot, or gets other numbers, the estimators depend
    on something that only this process has, and the rest of the study stays here too.
    """

    model: tuple[Chunk, Tally] | None = None
    repeated: Future[Tally] | None = None

    def submit(self, chunk: Chunk) -> Pending:
        if self.count == 1 or self.model is None or time.monotonic() < self.began + PATIENCE:
            tally = _run(chunk, self.settings)
            self.model = chunk, tally
            return lambda: tally
        try:
            self.repeated = self.repeated or self.pool.submit(_run, self.model[0])
            future = self.pool.submit(_run, chunk)
        except Exception as error:
            if self.repeated and self.is_faithful:
                raise
            self._stay(f"{type(error).__name__}: {error}")
            return self.submit(chunk)
        return lambda: future.result() if self.is_faithful else _run(chunk, self.settings)

    @cached_property
    def pool(self) -> Executor:
        pool = ProcessPoolExecutor(self.count, FreshContext(), _begin, (packed(self.settings),))
        self.stack.callback(_stop, pool)
        return pool

    @cached_property
    def is_faithful(self) -> bool:
        assert self.repeated and self.model
        if error := self.repeated.exception():
            self._stay(f"{type(error).__name__}: {error}")
        elif not agree(self.repeated.result(), self.model[1]):
            self._stay("they gave other numbers there; one that draws at random should take `rng`")
        else:
            return True
        self.stack.close()
        return False

    def _stay(self, reason: str) -> None:
        if self.count > 1:
            print(
                f"The estimators cannot move to other processes ({reason}), so the study runs on "
                "one core.",
                file=sys.stderr,
            )
        self.count = 1


def _stop(pool: Executor) -> None:
    """At once, or Ctrl-C would wait for the chunks under way. Python has no public way to."""
    for process in list((getattr(pool, "_processes", None) or {}).values()):
        process.kill()
    if results := getattr(pool, "_result_queue", None):
        results._writer.close()  # or the pool would wait for the rest of a half-sent result
    pool.shutdown(cancel_futures=True)


def start_method() -> str | None:
    """Spawning would import a user's script again, so away from Linux a script gets threads."""
    if multiprocessing.current_process().daemon:
        return None
    if sys.platform == "linux":
        return "fork"
    return "spawn" if COMMAND_LINE.get() else None


def _pool(settings: Sequence[Setting], count: int) -> Executor:
    if (method := start_method()) is None:
        return ThreadPoolExecutor(count, "sojourn-study")
    if sys.platform == "win32":
        count = min(count, MOST_ON_WINDOWS)
    return ProcessPoolExecutor(count, multiprocessing.get_context(method), _begin, (settings,))


def _begin(settings: Sequence[Setting] | bytes) -> None:
    global _settings
    _settings = settings
    os.environ["SOJOURN_THREADS"] = "1"
    if isinstance(settings, bytes):  # the estimators' libraries are yet to load, and share a core
        for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "POLARS_MAX_THREADS"):
            os.environ.setdefault(name, "1")
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_leave_with_parent, daemon=True).start()


def _leave_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(chunk: Chunk, settings: Sequence[Setting] | None = None) -> Tally:
    return (settings or _own_settings())[chunk.place].tally(chunk.first, chunk.size)


@cache
def _own_settings() -> Sequence[Setting]:
    """Unpacked within a chunk, so that a failure reaches the parent as an exception."""
    return pickle.loads(_settings) if isinstance(_settings, bytes) else _settings
