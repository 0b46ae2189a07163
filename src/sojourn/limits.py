"""Limits on size. Each is far above real use, and is checked before the work that it bounds."""

from dataclasses import dataclass

from sojourn.errors import InputError


@dataclass(frozen=True)
class SizeLimit:
    most: int
    what: str  # a plural noun

    def check(self, size: float, where: str, advice: str = "") -> None:
        """Refuse a size past the limit. `where` is the file, column or flag that has it."""
        if size > self.most:
            raise InputError(
                f"{where} has {size:,.0f} {self.what}; the limit is {self.most:,}. {advice}".strip()
            )


FILE_BYTES = SizeLimit(4_000_000_000, "bytes")
ROWS = SizeLimit(100_000_000, "rows")
COLUMNS = SizeLimit(10_000, "columns")
SHEET_CELLS = SizeLimit(100_000_000, "cells")  # as calamine has it
FACTOR_LEVELS = SizeLimit(1_000, "levels")
STATES = SizeLimit(100, "states")
REPLICATIONS = SizeLimit(10_000_000, "replications")
RECOVERIES = SizeLimit(1_000, "recoveries")
SIMULATED_SUBJECTS = SizeLimit(1_000_000, "subjects to simulate")
VISITS = SizeLimit(1_000, "visits")
PLANT_YEARS = SizeLimit(500, "years")
PLANT_ACCOUNTS = SizeLimit(10_000, "accounts")
PLANT_AGES = SizeLimit(2_000, "age intervals")
SURVIVOR_CURVES = SizeLimit(200, "curves")
FORMULA_CHARACTERS = SizeLimit(10_000, "characters in a formula")
TERMS = SizeLimit(2_000, "terms in a formula")
DESIGN_CELLS = SizeLimit(1_000_000_000, "cells (rows times terms) in a design")
SIMULATED_UNITS = SizeLimit(2_000_000, "units in a design to simulate")
TRANSITIONS = SizeLimit(200, "transitions")
LIFE_TABLE_ROWS = SizeLimit(5_000, "age intervals")
PATH_STAYS = SizeLimit(100_000, "stays")
PASSAGE_TIMES = SizeLimit(1_000, "values")
SUBJECTS = SizeLimit(1_000_000_000, "subjects")
RATE_PARAMETERS = SizeLimit(1_000, "rates and effects")
HORIZONS = SizeLimit(1_000, "times")
BREAKS = SizeLimit(50, "breaks")
HIDDEN_STATES = SizeLimit(30, "states and phases")
CURVE_GROUPS = SizeLimit(100, "groups")
COMPONENTS = SizeLimit(1_000, "components")
MODES = SizeLimit(50, "failure modes")
PLAN_DESIGNS = SizeLimit(100, "designs")
PLAN_LEVELS = SizeLimit(200, "stress levels")
PLAN_UNITS = SizeLimit(100_000, "units")
STUDY_SETTINGS = SizeLimit(10_000, "settings")
STUDY_METHODS = SizeLimit(200, "methods")
STUDY_QUANTITIES = SizeLimit(100, "quantities")


FORECASTS = SizeLimit(2_000, "forecasts")
