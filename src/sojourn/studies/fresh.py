"""Users' estimators in new interpreters. A fork would inherit their libraries' dead threads."""

from __future__ import annotations

import pickle
import sys
from collections.abc import Sequence
from multiprocessing.context import SpawnContext, SpawnProcess
from types import ModuleType

import numpy as np

from sojourn.studies.setting import Setting
from sojourn.studies.tally import Tally


class _Process(SpawnProcess):
    def start(self) -> None:
        """With the user's script out of sight, or the new interpreter would run it again."""
        script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            super().start()
        finally:
            sys.modules["__main__"] = script


class FreshContext(SpawnContext):
    Process = _Process


def packed(settings: Setting | Sequence[Setting]) -> bytes:
    """Lambdas, closures and the functions of a script or notebook go whole, and not by name."""
    import cloudpickle  # type: ignore[import-untyped]

    return bytes(cloudpickle.dumps(settings, pickle.HIGHEST_PROTOCOL))


def agree(first: Tally, second: Tally) -> bool:
    """But for rounding, and for the words of an exception, which may hold an address."""
    pairs = zip(first.arrays().values(), second.arrays().values(), strict=True)
    return all(
        isinstance(one, str) or np.allclose(one, other, rtol=1e-6, atol=1e-9, equal_nan=True)
        for one, other in pairs
    )
