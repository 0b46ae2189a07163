"""Simulation in chunks. A random stream belongs to a chunk, so threads cannot change a result."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import TypeVar

import numpy as np

from sojourn.reading.arguments import whole
from sojourn.report.progress import progress

Part = TypeVar("Part")

_worker = threading.local()


def thread_count() -> int:
    """SOJOURN_THREADS if it is set, or else the cores that this process may use."""
    if wanted := os.environ.get("SOJOURN_THREADS"):
        return whole(wanted, "SOJOURN_THREADS", most=1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def stream(seed: int, *key: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def in_threads(work: Callable[[int], Part], count: int) -> Iterator[Part]:
    """work(0), work(1), ... in order. Few are queued at a time, so Ctrl-C stops it promptly."""
    threads = 1 if count == 1 or hasattr(_worker, "busy") else thread_count()
    if threads == 1:
        yield from map(work, range(count))
        return
    queued: deque[Future[Part]] = deque()
    try:
        for index in range(count):
            queued.append(_pool(threads, os.getpid()).submit(work, index))
            if len(queued) > 2 * threads:
                yield queued.popleft().result()
        while queued:
            yield queued.popleft().result()
    finally:
        for future in queued:
            future.cancel()


def chunk_sizes(total: int, most: int) -> list[int]:
    return [min(most, total - first) for first in range(0, total, most)]


def map_chunks(
    work: Callable[[int, np.random.Generator], Part],
    total: int,
    chunk_size: int,
    seed: int,
    label: str,
) -> list[Part]:
    """work(size, rng) for each chunk of `total` replications, in order, with a progress bar."""
    return map_spans(lambda span, rng: work(len(span), rng), total, chunk_size, seed, label)


def map_spans(
    work: Callable[[range, np.random.Generator], Part],
    total: int,
    chunk_size: int,
    seed: int,
    label: str,
) -> list[Part]:
    """The same, for work that needs to know which replications it has."""
    spans = [range(total)[first : first + chunk_size] for first in range(0, total, chunk_size)]
    parts: list[Part] = []
    with progress(label, total) as advance:
        for part in in_threads(lambda index: work(spans[index], stream(seed, index)), len(spans)):
            advance(len(spans[len(parts)]))
            parts.append(part)
    return parts


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """One pool for each process: a fork inherits the pool, but not its threads."""
    return ThreadPoolExecutor(threads, "sojourn", lambda: setattr(_worker, "busy", True))
