"""Lifetime and multi-state data, with intervals that are right in small samples."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sojourn.errors import InputError, NotEstimableError, SojournError
from sojourn.version import __version__

if TYPE_CHECKING:
    from sojourn import plan, plant
    from sojourn.followups.api import followup
    from sojourn.followups.result import FollowupResult
    from sojourn.life.api import fit
    from sojourn.life.curves.api import km
    from sojourn.life.groups.result import GroupedFit
    from sojourn.life.result.fit import LifeFit
    from sojourn.likelihood.compare import compare
    from sojourn.likelihood.result import LikelihoodResult
    from sojourn.loading import load
    from sojourn.multistate.api import states
    from sojourn.multistate.result.fit import StatesResult
    from sojourn.passages.api import passage
    from sojourn.result import Result
    from sojourn.shipped import examples
    from sojourn.studies.api import study
    from sojourn.tables.api import table
    from sojourn.tables.result.fit import TableResult
    from sojourn.web.api import app

__all__ = [
    "FollowupResult",
    "GroupedFit",
    "InputError",
    "LifeFit",
    "LikelihoodResult",
    "NotEstimableError",
    "Result",
    "SojournError",
    "StatesResult",
    "TableResult",
    "__version__",
    "app",
    "compare",
    "examples",
    "fit",
    "followup",
    "km",
    "load",
    "passage",
    "plan",
    "plant",
    "states",
    "study",
    "table",
]

# Loaded on first use, so that `sojourn --help` waits for neither NumPy nor pandas.
_HOMES = {
    "FollowupResult": "followups.result",
    "GroupedFit": "life.groups.result",
    "LifeFit": "life.result.fit",
    "LikelihoodResult": "likelihood.result",
    "StatesResult": "multistate.result.fit",
    "TableResult": "tables.result.fit",
    "app": "web.api",
    "compare": "likelihood.compare",
    "load": "loading",
    "Result": "result",
    "examples": "shipped",
    "fit": "life.api",
    "followup": "followups.api",
    "km": "life.curves.api",
    "passage": "passages.api",
    "states": "multistate.api",
    "study": "studies.api",
    "table": "tables.api",
}
_GROUPS = ("passages", "plan", "plant")


def __getattr__(name: str) -> Any:
    if name in _GROUPS:
        return import_module(f"sojourn.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'sojourn' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"sojourn.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
