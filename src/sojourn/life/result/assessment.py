"""What a result says of its own model: the screen, the tests, and a second opinion by ranks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sojourn.errors import InputError, NotEstimableError
from sojourn.inference.intervals import SIMULATED, Request
from sojourn.life.result.outcome import Outcome, refuse_simulation
from sojourn.report.document import Doubt
from sojourn.report.text import number

if TYPE_CHECKING:
    from sojourn.life.model.misfit.goodness import Envelope, Goodness

VAGUE = ("distance", "mixture")  # tests that most faults set off
HINTS = {
    "distance": "See the probability plot, and try --dist all.",
    "shape": "Try a law whose shape is estimated.",
    "curvature": "Try --dist all.",
    "threshold": "Early failures are amiss: try --threshold if too few, or else --mixture 2.",
    "limited": "Late failures are amiss: try --limited if too few, or else --dist all.",
    "mixture": "Try --mixture 2, or --dist all.",
    "common sigma": "Try --sigma-formula.",
    "stress line": "Try other terms in --formula.",
}


@dataclass
class Assessment:
    """Its imports wait, as does its work, until the result is read."""

    outcome: Outcome
    request: Request
    tests: bool = False
    copies: int | None = None  # for the tests of fit
    rank_regression: bool = False
    _found: Goodness | None = field(default=None, init=False)

    def refuse_impossible(self) -> None:
        outcome = self.outcome
        if self.copies:
            refuse_simulation(outcome, "--goodness")
        if self.tests:
            refuse_simulation(outcome, "--tests")
            if not any(each.design.columns for each in outcome.regressions().values()):
                raise InputError(
                    "--tests needs terms to test: give --formula. To test the law, use --goodness."
                )
        if (self.tests or self.rank_regression) and outcome.coupled:
            raise InputError(
                f"With --mode, {'--tests' if self.tests else '--rank-regression'} needs every "
                "failure to be timed and of known mode. In Python, sojourn.compare tests any two "
                "fits."
            )
        if self.rank_regression:
            from sojourn.life.model.rank_regression import require_rankable

            for regression in outcome.regressions().values():
                require_rankable(regression)

    def misfit(self) -> list[str]:
        """A warning for each mode whose model is plainly wrong."""
        notes: list[str] = []
        for mode, (best, *others) in ((m, c) for m, c in self.outcome.cures().items() if c):
            whose = f" of mode '{mode}'" if self.outcome.has_modes else ""
            label = self.outcome.regressions()[mode].description.law.label
            second = f", or else {others[0].advice}" if others else ""
            notes.append(
                Doubt(
                    f"The {label} model{whose} does not fit: {best.fault}. Its estimates and "
                    f"limits may be far off. Try {best.advice}{second}."
                )
            )
        return notes

    def envelopes(self) -> Mapping[str, Envelope]:
        return self._goodness().envelopes if self.copies else {}

    def add_to(self, tables: dict[str, pd.DataFrame]) -> list[str]:
        """Add the tables that were asked for, and give their notes."""
        notes: list[str] = []
        if self.rank_regression:
            tables["rank_regression"] = self._ranks(tables)
            notes.append(
                "Rank regression is least squares of time on Benard's median ranks, with "
                "Johnson's adjustment for suspensions. All limits are the likelihood's."
            )
        if self.tests:
            tables["tests"] = self._tests(notes)
        if self.copies:
            tables["goodness"] = pd.DataFrame(self._goodness().rows)
            notes += self._verdict()
        return notes

    def _goodness(self) -> Goodness:
        from sojourn.life.model.misfit.goodness import goodness

        outcome, request = self.outcome, self.request
        if self._found is None:
            copies = self.copies or 0
            self._found = goodness(
                outcome.fitted, outcome.residuals, copies, request.level, request.seed
            )
        return self._found

    def _verdict(self) -> list[str]:
        (*rows, overall), _, copies, left_out = self._goodness()
        if not rows:
            return [
                "The model has a parameter for all that these data show, so no test can fault it."
            ]
        worst = min(rows, key=lambda row: (row["p_value"], row["test"] in VAGUE, -row["statistic"]))
        whose = f" of mode '{worst['mode']}'" if self.outcome.has_modes else ""
        said = f"overall p = {number(overall['p_value'], 2)}, from {copies:,} simulated copies"
        notes = [
            Doubt(
                f"The tests of fit reject the model ({said}), most of all the test "
                f"'{worst['test']}'{whose}. {HINTS[worst['test']]}"
            )
            if overall["p_value"] <= 1 - self.request.level + 1e-12
            else f"The tests of fit find no fault ({said}). That does not show that the model is "
            "right, least of all beyond the data."
        ]
        if left_out:
            notes.append(f"Of those samples, {left_out:,} had no estimate, and are left out.")
        return notes

    def _tests(self, notes: list[str]) -> pd.DataFrame:
        from sojourn.life.model.nested import usual_pairs
        from sojourn.likelihood.ratio_tests import ratio_row

        request, rows = self.request, list[dict[str, Any]]()
        for mode, regression in self.outcome.regressions().items():
            for pair in usual_pairs(regression):
                name = f"{pair.name} of mode '{mode}'" if self.outcome.has_modes else pair.name
                try:
                    statistic = pair.statistic
                except NotEstimableError as error:
                    notes.append(f"There is no test of {name}. {error}")
                    continue
                wanted = request.method in SIMULATED and not np.isnan(statistic)
                simulated = pair.simulated(request.replications, request.seed) if wanted else None
                rows.append({"mode": mode} | ratio_row(pair.name, pair.df, statistic, simulated))
                if np.isnan(statistic):
                    notes.append(f"The test of {name} is empty: one of its fits has no maximum.")
                if pair.name in HINTS and rows[-1]["p_value"] <= 1 - request.level:
                    said = f"The data reject the {name} (p = {number(rows[-1]['p_value'], 2)})"
                    notes.append(Doubt(f"{said}, on which the limits rest. {HINTS[pair.name]}"))
        return pd.DataFrame(rows)

    def _ranks(self, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
        from sojourn.life.model.rank_regression import rank_estimates

        shown = pd.concat([tables[name] for name in ("parameters", "derived") if name in tables])
        likelihood = {(row.mode, row.name): row.estimate for row in shown.itertuples()}
        return pd.DataFrame(
            {"mode": mode, "name": name, "estimate": float(value)}
            | {"likelihood": likelihood.get((mode, name), np.nan)}
            for mode, regression in self.outcome.regressions().items()
            for name, value in rank_estimates(regression).items()
        )
