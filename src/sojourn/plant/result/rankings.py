"""A ranking of curves, as a table and in words."""

from typing import Any

import pandas as pd

from sojourn.plant.data.library import is_iowa
from sojourn.plant.model.matching import Ranking
from sojourn.report.document import Doubt

DRAWN_CURVES = 3
NAMED_RIVALS = 8
RIVAL_SPREAD = 1.1  # lives further apart than this ratio leave the life open


def ranking_table(ranking: Ranking, **measures: Any) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "curve": [curve.name for curve in ranking.curves],
            "average_life": ranking.lives,
            **measures,
            "basis": [curve.basis for curve in ranking.curves],
        }
    )


def label(ranking: Ranking, index: int = 0) -> str:
    return f"{ranking.lives[index]:.1f}-{ranking.curves[index].name}"


def leaders(ranking: Ranking) -> range:
    """The ranks of the curves that are drawn."""
    return range(min(DRAWN_CURVES, ranking.found))


def best_in_words(ranking: Ranking, measure: str) -> str:
    """The best curve, and the best Iowa curve where that is another."""
    iowa = [index for index in range(ranking.found) if is_iowa(ranking.curves[index].name)]
    other = f"; the best Iowa curve is {label(ranking, iowa[0])}" if iowa and iowa[0] else ""
    return f"The best curve is {label(ranking)}, {measure}{other}"


def rival_notes(ranking: Ranking, ratio: float, slack: float) -> list[str]:
    """Name the curves whose residual is within `ratio` times the best, plus `slack`."""
    lives = ranking.lives[ranking.residuals <= ratio * ranking.residuals[0] + slack]
    if len(lives) < 2:
        return []
    names = ", ".join(curve.name for curve in ranking.curves[: min(len(lives), NAMED_RIVALS)])
    more = f" and {len(lives) - NAMED_RIVALS} more" if len(lives) > NAMED_RIVALS else ""
    open_question = "life" if lives.max() > RIVAL_SPREAD * lives.min() else "curve"
    low, high = f"{lives.min():.1f}", f"{lives.max():.1f}"
    span = f"of {low}" if low == high else f"from {low} to {high}"
    return [
        Doubt(
            f"The record does not settle the {open_question}: {names}{more} fit about equally "
            f"well, with lives {span} years."
        )
    ]


def unmatched_notes(ranking: Ranking) -> list[str]:
    names = [curve.name for curve in ranking.curves[ranking.found :]]
    return (
        [f"No one life fits best, so these curves have none: {', '.join(names)}."] if names else []
    )
