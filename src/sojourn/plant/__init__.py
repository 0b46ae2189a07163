"""Depreciation studies: service lives from plant records, and the accruals that follow."""

from sojourn.plant.api.accrual import accrual
from sojourn.plant.api.aged import aged
from sojourn.plant.api.salvage import salvage
from sojourn.plant.api.simulate import simulate
from sojourn.plant.api.study import study
from sojourn.plant.api.unaged import unaged

__all__ = ["accrual", "aged", "salvage", "simulate", "study", "unaged"]
