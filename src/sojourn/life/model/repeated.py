"""Small fits of the general model by compiled code, once that is at hand or would pay."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from sojourn.compiled.loaded import is_loaded

KERNELS = (
    "sojourn.life.numerics.twins.kernels.evaluate_apart",
    "sojourn.inference.compiled.solver",
)
PATIENCE = 2.0  # seconds of such fits in NumPy, after which a process is taken to want many more

_spent = 0.0


def kernels_pay() -> bool:
    return _spent > PATIENCE or all(map(is_loaded, KERNELS))


@contextmanager
def in_numpy() -> Iterator[None]:
    global _spent
    began = time.thread_time()
    yield
    _spent += time.thread_time() - began
