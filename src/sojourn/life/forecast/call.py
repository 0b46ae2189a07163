"""The keywords of a forecast, checked."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sojourn.errors import InputError
from sojourn.limits import HORIZONS, SUBJECTS
from sojourn.reading.arguments import column_name, definitions, items, number, whole


@dataclass(frozen=True)
class ForecastCall:
    horizons: Sequence[float] = ()
    warranty: float = np.inf
    usage: float | str = 1.0  # the age gained in a unit of the horizon, or its column
    planned: Sequence[tuple[float, float]] = ()  # when units start, and how many
    cost: float | None = None
    by: str | None = None
    back_tests: Sequence[float] = ()
    first_failures: Sequence[int] = ()
    replacement: tuple[float, float] | None = None  # the planned cost, and that after a failure

    @property
    def columns(self) -> list[str]:
        return [each for each in (self.usage, self.by) if isinstance(each, str)]

    @property
    def has_fleet(self) -> bool:
        return bool(self.horizons or self.back_tests)

    def __bool__(self) -> bool:
        return bool(self.has_fleet or self.first_failures or self.replacement)

    def within(self, horizons: Any, warranty: Any) -> ForecastCall:
        """With these horizons, and this warranty if there is one."""
        found = replace(self, horizons=_times(horizons, "--forecast"))
        if warranty is None:
            return found
        return replace(found, warranty=number(warranty, "--warranty", above=0))


def read_forecast_call(
    forecast: Any,
    warranty: Any,
    usage: Any,
    planned: Any,
    cost: Any,
    forecast_by: Any,
    back_test: Any,
    first_failure: Any,
    replacement: Any,
) -> ForecastCall:
    wanted = ForecastCall(
        usage=_usage(usage),
        planned=_planned(planned),
        cost=None if cost is None else number(cost, "--cost", above=0),
        by=None if forecast_by is None else column_name(forecast_by, "--forecast-by"),
        back_tests=_times(back_test, "--back-test"),
        first_failures=[
            whole(each, "--first-failure", most=SUBJECTS.most) for each in items(first_failure)
        ],
        replacement=None if replacement is None else _costs(replacement),
    ).within(forecast, warranty)
    idle = {} if wanted.has_fleet else {"--warranty": warranty, "--usage": usage}
    if not wanted.horizons:
        idle |= {"--planned": planned, "--cost": cost, "--forecast-by": forecast_by}
    if given := [flag for flag, value in idle.items() if value is not None]:
        raise InputError(f"{given[0]} needs the time to look ahead: give --forecast H.")
    return wanted


def _times(given: Any, flag: str) -> list[float]:
    times = list(dict.fromkeys(number(each, flag, above=0) for each in items(given)))
    HORIZONS.check(len(times), flag)
    return times


def _usage(given: Any) -> float | str:
    if given is None:
        return 1.0
    try:
        float(given)
    except (TypeError, ValueError):
        return column_name(given, "--usage")
    return number(given, "--usage", above=0)


def _planned(given: Any) -> list[tuple[float, float]]:
    pairs = definitions(items(given), "--planned", "WHEN=UNITS", same=str)
    return [
        (
            number(when, "The time in --planned", least=0),
            whole(units, "The units in --planned", least=0, most=SUBJECTS.most),
        )
        for when, units in pairs
    ]


def _costs(given: Any) -> tuple[float, float]:
    costs = [number(each, "--replacement", above=0) for each in items(given)]
    if len(costs) != 2:
        raise InputError(
            "--replacement takes two costs: that of a planned replacement, and the whole cost of "
            "one after a failure. Write them like 100,900."
        )
    return costs[0], costs[1]
