"""Comparing designs before there is data."""

from sojourn.plan.demonstrations.api import demonstration
from sojourn.plan.followups.api import followup
from sojourn.plan.life_tests.api import test

__all__ = ["demonstration", "followup", "test"]
