"""What a reader must know of a fit with very many terms, as a factor of many levels gives."""

import math

import numpy as np

from sojourn.life.model.regression import MANY_LEVELS, Regression
from sojourn.reading.words import listed
from sojourn.report.document import Doubt
from sojourn.report.text import counted

MOST_SCREENED = 100  # terms; the screen may fit half a dozen slower models

UNSCREENED = f"With more than {MOST_SCREENED} terms, the model is not screened for misfit."
UNSIMULATED = "Some levels have no failures, so there is no finite estimate to simulate from."


def is_screened(regression: Regression) -> bool:
    return len(regression.design.names) <= MOST_SCREENED


def cautions(regression: Regression) -> list[str]:
    lifetimes, own = regression.lifetimes, regression.description
    if own.width < MANY_LEVELS:
        return []
    notes: list[str] = []
    failed = lifetimes.with_failures
    if regression.has_open_levels:
        columns = regression.design.by_name[0].items()
        names = [name for name, column in columns if not np.count_nonzero(column[failed])]
        notes.append(
            Doubt(
                f"No unit failed in {counted(len(names), 'level')}: {listed(names)}. The life "
                "there has a lower likelihood-ratio limit, and no estimate."
            )
        )
    # Each term takes about 1 / (2 failures) off log sigma, whose error is 1 / sqrt(2 failures).
    failures = lifetimes.total(failed)
    if "sigma" in own.own_parameters() and own.width > math.sqrt(2 * failures):
        notes.append(
            Doubt(
                f"With {own.width:,} coefficients for {counted(failures, 'failure')}, sigma comes "
                "out too small by more than its standard error, and every limit is too narrow. "
                "Merge levels, or give a known sigma with --fix."
            )
        )
    return notes
