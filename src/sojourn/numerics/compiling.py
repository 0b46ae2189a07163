"""Compiled code that is kept between runs, and never outlives the source that it came from."""

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from numba import njit


def kept(*signature: Any, using: tuple[ModuleType, ...] = (), **options: Any) -> Any:
    """`njit` with a cache, for a function that draws on its own folder and the modules `using`.

    Numba looks only at the function's own file, and files its code under the function's name. So
    the name takes a digest of the rest.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        folder = Path(inspect.getfile(function)).parent
        files = [*sorted(folder.glob("*.py")), *(Path(inspect.getfile(each)) for each in using)]
        digest = hashlib.sha256(b"".join(file.read_bytes() for file in files))
        function.__qualname__ += f"_{digest.hexdigest()[:12]}"
        try:
            njit(cache=True)(function)  # compiles nothing, and looks for a folder to write in
        except RuntimeError:
            return njit(*signature, **options)(function)
        return njit(*signature, cache=True, **options)(function)

    return decorate
