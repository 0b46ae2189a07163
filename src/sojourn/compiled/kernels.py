"""Compiled code that is kept between runs, and never outlives the source that it came from."""

import hashlib
import inspect
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numba import njit, typeof

from sojourn.arrays import Floats
from sojourn.compiled.loaded import READY, UNDER_WAY
from sojourn.report.progress import announce

COMPILING = "Compiling a solver for this machine. That takes some seconds, and is done only once."
GLANCE = 0.05  # seconds between looks at the compiler

# Kernels allocate nothing, so they need no reference counts (_nrt), which would dominate a call.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
# Only compiled code may call these. A way in from Python would take as long again to compile.
_INNER: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
inlined = njit(forceinline=True, **_INNER, **_OPTIONS)
compiled = njit(forceinline=False, **_INNER, **_OPTIONS)  # or it would follow its first caller
# Each level of calls optimises all that lies below it again, so a long chain is best made short.
merged = njit(inline="always", **_INNER, **_OPTIONS)
elementary = njit(forceinline=True, **_OPTIONS)


class Kernel:
    """A compiled function that Python calls. Its first call compiles it, or loads it."""

    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher = dispatcher
        self.ready: Future[Any] | None = None
        self.starting = threading.Lock()

    def __call__(self, *arguments: Any) -> Any:
        if not self.dispatcher.overloads:
            self._wait(tuple(map(typeof, arguments)))
        return self.dispatcher(*arguments)

    def _wait(self, signature: Any) -> None:
        """The compiler is deaf to Ctrl-C, so it gets a thread that nobody need wait for."""
        with self.starting:
            unannounced = self.ready is None
            if self.ready is None:
                self.ready = Future()
                threading.Thread(target=self._compile, args=(signature,), daemon=True).start()
        while not wait([self.ready], GLANCE).done:
            if unannounced and self.dispatcher.stats.cache_misses:
                announce(COMPILING)
                unannounced = False
        self.ready.result()

    def _compile(self, signature: Any) -> None:
        assert self.ready is not None
        module, name = self.dispatcher.py_func.__module__, self.dispatcher.py_func.__name__
        UNDER_WAY.add(module)
        try:
            self.dispatcher.compile(signature)
        except Exception as error:
            self.ready.set_exception(error)
            return
        finally:
            UNDER_WAY.discard(module)
        READY.update([module, f"{module}.{name}"])
        self.ready.set_result(None)


def kernel(using: tuple[ModuleType, ...] = ()) -> Callable[[Callable[..., Any]], Kernel]:
    """For a function that draws on its own folder, on this one and on the modules `using`.

    Call it with one set of types. Numba's cache looks only at the function's own file, and files
    its code under its name. So the name takes a digest of the rest.
    """
    options = _OPTIONS | {"nogil": True, "no_cfunc_wrapper": True}

    def decorate(function: Callable[..., Any]) -> Kernel:
        folders = Path(inspect.getfile(function)).parent, Path(__file__).parent
        files = [file for folder in folders for file in sorted(folder.glob("*.py"))]
        files += [Path(inspect.getfile(each)) for each in using]
        digest = hashlib.sha256(b"".join(file.read_bytes() for file in files))
        function.__qualname__ += f"_{digest.hexdigest()[:12]}"
        try:
            dispatcher = njit(cache=True, **options)(function)
        except RuntimeError:  # there is no folder to write in
            dispatcher = njit(**options)(function)
        return Kernel(dispatcher)

    return decorate


def plain(values: Floats) -> Floats:
    """One array type for a kernel, so that it is compiled once."""
    values = np.ascontiguousarray(values, float)
    return values if values.flags.writeable else values.copy()
