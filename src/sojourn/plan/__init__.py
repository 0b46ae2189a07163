"""Comparing designs before there is data."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sojourn.plan.followups.api import followup
    from sojourn.plan.life_tests.api import test

__all__ = ["followup", "test"]

_HOMES = {"followup": "followups.api", "test": "life_tests.api"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sojourn.plan' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"sojourn.plan.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
