"""The object that `sojourn.fit` returns."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, Unpack

import pandas as pd

from sojourn.errors import InputError
from sojourn.keywords.flags import Flag
from sojourn.keywords.methods import method
from sojourn.keywords.types import At, DataFrame, Interval, Labelled, LimitOptions, Numbers
from sojourn.life.result.base import LifeResult
from sojourn.life.result.predict import MOST_SEARCHED, Predictions
from sojourn.likelihood.targets import estimate_table
from sojourn.report.noted import with_notes

A_COLUMN = "It may be the name of a column, which gives each row its own."


class LifeFit(LifeResult):
    """A fitted life model.

    `quantile`, `survival` and `mean` give a row for each value at each setting, numbered from 0.
    `predict` gives a row for each row of a data frame, on its index.
    """

    @method(Flag("p", "P", "One share, or several."), p="quantile")
    def quantile(
        self,
        p: Numbers,
        at: At | None = None,
        interval: Interval | None = None,
        *,
        given: Numbers | None = None,
        without: Labelled | None = None,
        **limits: Unpack[LimitOptions],
    ) -> pd.DataFrame:
        """The life by which the share `p` has failed.

        Examples
        --------
        >>> fit = sojourn.fit("examples/fans.csv", time="hours", event="failed")
        >>> fit.quantile([0.1, 0.5])["estimate"].round().tolist()
        [3137.0, 18600.0]
        """
        return self._answer(at, without, self._changed(interval, limits), quantile=p, given=given)

    @method(Flag("t", "T", "One time, or several."), t="survival")
    def survival(
        self,
        t: Numbers,
        at: At | None = None,
        interval: Interval | None = None,
        *,
        given: Numbers | None = None,
        without: Labelled | None = None,
        **limits: Unpack[LimitOptions],
    ) -> pd.DataFrame:
        """The chance of surviving past the time `t`.

        Examples
        --------
        >>> fit = sojourn.fit("examples/fans.csv", time="hours", event="failed")
        >>> fit.survival([0, 5000])["estimate"].round(2).tolist()
        [1.0, 0.84]
        """
        return self._answer(at, without, self._changed(interval, limits), survival=t, given=given)

    @method()
    def mean(
        self,
        at: At | None = None,
        interval: Interval | None = None,
        *,
        given: Numbers | None = None,
        without: Labelled | None = None,
        **limits: Unpack[LimitOptions],
    ) -> pd.DataFrame:
        """The mean life.

        Examples
        --------
        >>> fit = sojourn.fit("examples/fans.csv", time="hours", event="failed")
        >>> fit.mean(interval="wald")["estimate"].round(-2).tolist()
        [25700.0]
        """
        return self._answer(at, without, self._changed(interval, limits), mean=True, given=given)

    @method(Flag("t", "T", "One time, or several."), t="hazard")
    def hazard(
        self,
        t: Numbers,
        at: At | None = None,
        interval: Interval | None = None,
        *,
        without: Labelled | None = None,
        **limits: Unpack[LimitOptions],
    ) -> pd.DataFrame:
        """The rate at which units of age `t` fail, for a unit of time.

        Examples
        --------
        >>> fit = sojourn.fit("examples/fans.csv", time="hours", event="failed")
        >>> round(1e6 * float(fit.hazard(5000)["estimate"].iloc[0]))
        37
        """
        return self._answer(at, without, self._changed(interval, limits), hazard=t)

    @method(
        Flag("horizon", "H", "How far to look ahead: one time, or several."),
        Flag("warranty", "AGE", "Count only failures before this age; by default the call's."),
        horizon="forecast",
    )
    def forecast(
        self,
        horizon: Numbers,
        interval: Interval | None = None,
        *,
        warranty: float | None = None,
        **limits: Unpack[LimitOptions],
    ) -> pd.DataFrame:
        """The failures to expect among the survivors, with prediction limits for their number.

        The usage, the planned units and the cost are those of the call.

        Examples
        --------
        >>> fit = sojourn.fit("examples/fans.csv", time="hours", event="failed")
        >>> fit.forecast(1000)[["estimate", "lower", "upper"]].round(1).values.tolist()
        [[2.1, 0.0, 6.0]]
        """
        wanted, request = self._wanted.within(horizon, warranty), self._changed(interval, limits)
        if not wanted.horizons:
            raise InputError("`horizon` takes one time, or several.")
        table, notes = self._outlook_of(wanted).forecast(request)
        return with_notes(table, [*self._cautions(), *notes, *self._few_failures(request)])

    @method(Flag("t", "T", "One time, or several."), t="incidence")
    def incidence(
        self,
        t: Numbers,
        at: At | None = None,
        interval: Interval | None = None,
        *,
        without: Labelled | None = None,
        **limits: Unpack[LimitOptions],
    ) -> pd.DataFrame:
        """For each mode, the chance that a unit has failed by it before the time `t`.

        Examples
        --------
        >>> fit = sojourn.fit("examples/capacitors_simulated.csv", time="hours", mode="mode")
        >>> fit.incidence(1000, interval="wald")["mode"].tolist()
        ['dielectric', 'seal']
        """
        return self._answer(at, without, self._changed(interval, limits), incidence=t)

    @method()
    def share(
        self,
        at: At | None = None,
        interval: Interval | None = None,
        *,
        without: Labelled | None = None,
        **limits: Unpack[LimitOptions],
    ) -> pd.DataFrame:
        """Each mode's share of the failures, if every unit ran until it failed.

        Examples
        --------
        >>> fit = sojourn.fit("examples/capacitors_simulated.csv", time="hours", mode="mode")
        >>> round(float(fit.share(interval="wald")["estimate"].sum()), 6)
        1.0
        """
        return self._answer(at, without, self._changed(interval, limits), share=True)

    @method(
        Flag("frame", "FRAME", "A column for each variable of the formula, and any others."),
        Flag("quantile", "P", "Predict the life by which this share has failed.", A_COLUMN),
        Flag("survival", "T", "Predict the chance of surviving past this time.", A_COLUMN),
        Flag("hazard", "T", "Predict the rate of failure at this time.", A_COLUMN),
        Flag("mean", None, "Predict the mean life."),
        Flag("given", "AGE", "Predict for a unit that has reached this age.", A_COLUMN),
        Flag(
            "interval",
            "METHOD",
            "The method of the limits, or `none` to skip them. The default is that of the call, "
            f"or `wald` if more than {MOST_SEARCHED} rows differ.",
        ),
    )
    def predict(
        self,
        frame: DataFrame,
        *,
        quantile: float | str | None = None,
        survival: float | str | None = None,
        hazard: float | str | None = None,
        mean: bool = False,
        given: float | str | None = None,
        interval: Interval | Literal["none"] | None = None,
        without: Labelled | None = None,
        **limits: Unpack[LimitOptions],
    ) -> pd.DataFrame:
        """One prediction for each row of a data frame, on its index; with modes, the system's.

        A row that lacks a value gets NaN.

        Examples
        --------
        >>> motors = pandas.read_csv("examples/motors.csv")
        >>> fit = sojourn.fit(motors, time="hours", event="failed", formula="arrhenius(celsius)")
        >>> motors["median"] = fit.predict(motors, quantile=0.5)["estimate"]
        >>> motors["alive"] = fit.predict(motors, survival="hours", interval="none")["estimate"]
        """
        outcome = self._outcome if without is None else self._outcome.without(without)
        asked = {"quantile": quantile, "survival": survival, "hazard": hazard, "mean": mean}
        rows = Predictions(outcome, frame, asked, given)
        notes = [*outcome.cautions([]), *rows.notes()]
        skipped = isinstance(interval, str) and interval.casefold() == "none"
        request = self._changed(None if skipped or interval == "none" else interval, limits)
        if not outcome.has_estimates and rows.complete.any():
            return with_notes(rows.spread(self._table(rows.targets(), request)), notes)
        if not skipped and interval is None and request.method != "wald" and rows.are_many():
            notes.append(
                f"More than {MOST_SEARCHED} rows differ, so the limits are Wald's. For others, "
                "name the interval."
            )
            request = replace(request, method="wald")
        if not skipped:
            notes += self._few_failures(request)
        if skipped or request.method == "wald" or not rows.complete.any():
            return with_notes(rows.by_rows(None if skipped else request), notes)
        found, said = self._estimate(rows.targets(), request)
        scheme = self._on_method(request)
        return with_notes(rows.spread(estimate_table(found)), [*notes, *scheme, *said])
