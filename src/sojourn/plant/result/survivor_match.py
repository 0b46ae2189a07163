"""An observed life table matched to curves, and the account of it that the user reads."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from sojourn.errors import NotEstimableError
from sojourn.plant import plots
from sojourn.plant.data.library import LifeCurve
from sojourn.plant.model.matching import (
    Catalogue,
    Ranking,
    match_survivors,
    mean_square,
    survivor_predictor,
)
from sojourn.plant.model.observed import Observed
from sojourn.plant.result import rankings
from sojourn.report.document import Document, Doubt

SHORT_STUB = 0.5  # a table that ends with more surviving leaves the curve open
RIVAL_RATIO, RIVAL_SLACK = 1.25, 0.001  # the slack is a tenth of a point surviving
POOR_RESIDUAL = 0.05


@dataclass(frozen=True)
class Match:
    observed: Observed
    count: int  # of intervals matched
    ranking: Ranking

    @property
    def stub_end(self) -> float:
        return float(self.observed.surviving_end[self.count - 1])

    @property
    def short_stub(self) -> bool:
        return self.stub_end > SHORT_STUB or self.count < 3


@dataclass(frozen=True)
class Matcher:
    catalogue: Catalogue
    cutoff: float
    max_age: float
    compared: Sequence[LifeCurve]

    def match(self, observed: Observed) -> Match:
        count = observed.count_used(self.cutoff, self.max_age)
        if count < 2:
            raise NotEstimableError(
                "fewer than two age intervals are left to match. Widen the bands, or relax "
                "--cutoff and --max-age"
            )
        if observed.surviving_end[:count].min() >= 1:
            raise NotEstimableError(
                f"nothing was retired by age {observed.end[count - 1]:g}, the last one matched, "
                "so any long life fits. Widen the bands, or relax --cutoff and --max-age"
            )
        ranking = match_survivors(self.catalogue, observed, count)
        if not ranking.found:
            raise NotEstimableError(
                "too little, or too much, was retired for any curve to have a best life. "
                "Widen the bands"
            )
        return Match(observed, count, ranking)


def describe(match: Match, matcher: Matcher) -> Document:
    ranking = match.ranking
    residuals = 100 * ranking.residuals
    tables = {"curves": rankings.ranking_table(ranking, residual=residuals)}
    lines = [_line(match, ranking, rank) for rank in rankings.leaders(ranking)]
    if matcher.compared:
        given = _score(match, matcher.compared)
        tables["compared"] = rankings.ranking_table(given, residual=100 * given.residuals)
        lines += [_line(match, given, rank)._replace(proposed=True) for rank in range(given.found)]
    tables["life_table"] = _life_table(match)
    finding = rankings.best_in_words(ranking, f"with a residual of {residuals[0]:.2f} points")
    summary = {
        "curve": ranking.curves[0].name,
        "average_life": float(ranking.lives[0]),
        "residual": float(residuals[0]),
        "basis": ranking.curves[0].basis,
        "last_age": float(match.observed.end[match.count - 1]),
        "last_surviving": match.stub_end,
        "short_stub": match.short_stub,
    }
    return Document(
        "Service life from aged plant records",
        finding + (", but the stub is too short to decide." if match.short_stub else "."),
        summary,
        tables,
        _notes(match),
        {
            "survivors": partial(plots.draw_survivors, match.observed, match.count, lines),
            "ranking": partial(plots.draw_ranking, tables["curves"], "Residual, points surviving"),
        },
    )


def _life_table(match: Match) -> pd.DataFrame:
    observed, count = match.observed, match.count
    unmatched = np.full(len(observed.age) - count, np.nan)
    return pd.DataFrame(
        {
            "age": observed.age,
            "age_end": observed.end,
            "exposed": observed.exposed,
            "retired": observed.retired,
            "retirement_ratio": observed.retired / observed.exposed,
            "surviving": observed.surviving,
            "surviving_end": observed.surviving_end,
            "fitted_end": np.append(match.ranking.fitted[0], unmatched),
            "matched": np.arange(len(observed.age)) < count,
        }
    )


def _score(match: Match, compared: Sequence[LifeCurve]) -> Ranking:
    """The residuals of curves at given lives, in the order given."""
    curves, lives = [each.curve for each in compared], np.array([each.life for each in compared])
    predict = survivor_predictor(Catalogue(curves, whole_years=False), match.observed, match.count)
    fitted = predict(lives[:, None])[:, 0]
    residuals = np.sqrt(mean_square(fitted - match.observed.surviving_end[: match.count]))
    return Ranking(curves, lives, residuals, fitted)


def _line(match: Match, ranking: Ranking, rank: int) -> plots.Line:
    """A whole curve; or, where ages were skipped, the points that were matched."""
    observed, best, name = match.observed, match.ranking, rankings.label(ranking, rank)
    if observed.gaps[: match.count].any():
        return plots.Line(name, observed.end[: match.count], ranking.fitted[rank])
    ages = np.linspace(0, max(observed.end[-1], best.lives[0] * min(best.curves[0].end, 2)), 300)
    return plots.Line(name, ages, ranking.curves[rank].surviving(ages / ranking.lives[rank]))


def _notes(match: Match) -> list[str]:
    observed, count, ranking = match.observed, match.count, match.ranking
    last_age = observed.end[count - 1]
    notes: list[str] = []
    if match.short_stub:
        lives = ranking.lives[: min(5, ranking.found)]
        notes.append(
            Doubt(
                f"The stub is too short to decide: it ends at age {last_age:g} with "
                f"{match.stub_end:.1%} surviving, so the life is mostly extrapolated. The leading "
                f"curves give {lives.min():.1f} to {lives.max():.1f} years."
            )
        )
    else:
        notes += rankings.rival_notes(ranking, RIVAL_RATIO, RIVAL_SLACK)
    if ranking.residuals[0] > POOR_RESIDUAL:
        notes.append(
            Doubt(
                f"No curve comes within {100 * POOR_RESIDUAL:g} points of the observed survivors. "
                "Look for thin exposures or unusual retirements."
            )
        )
    if count < len(observed.age):
        notes.append(
            f"Ages past {last_age:g} are in the life table but not fitted (--cutoff, --max-age)."
        )
    if (gaps := np.flatnonzero(observed.gaps[:count])).size:
        starts = np.append(0, observed.end)
        spans = ", ".join(f"{starts[gap]:g} to {observed.age[gap]:g}" for gap in gaps[:5])
        notes.append(
            Doubt(
                f"Nothing was exposed at ages {spans}{' and others' if len(gaps) > 5 else ''}. "
                "The table stays level there, and the curves were matched with those ages "
                "skipped."
            )
        )
    if (observed.retired < 0).any():
        ages = ", ".join(f"{age:g}" for age in observed.age[observed.retired < 0])
        notes.append(
            Doubt(f"Reversals exceed retirements, so the survivors rise, from ages {ages}.")
        )
    if observed.unexposed:
        notes.append(
            Doubt(
                f"Reversals of {observed.unexposed:,.2f} fall at ages with no exposure, and are "
                "not in the table. Net them against the retirements that they correct."
            )
        )
    return notes + rankings.unmatched_notes(ranking)
