"""The types of keywords. Each also takes the text of its flag, as "5,10" for two numbers."""

from collections.abc import Mapping, Sequence
from datetime import date
from os import PathLike
from typing import Literal, Protocol, TypeAlias, TypedDict

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


class ArrowFrame(Protocol):
    """A data frame of Polars, Arrow or another library that can hand over its columns."""

    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...


class DaskClient(Protocol):
    """A `distributed.Client`."""

    def scheduler_info(self) -> Mapping[str, object]: ...


File = str | PathLike[str]
DataFrame: TypeAlias = pd.DataFrame | ArrowFrame | Mapping[str, ArrayLike] | np.ndarray
Data = File | DataFrame
Values: TypeAlias = Sequence[float] | np.ndarray | pd.Series
Column: TypeAlias = str | Values  # its name; or its values, where the data are the times alone
Numbers = float | str | Values
Names = str | Sequence[str]
Label = str | float  # a state, mode or level, as the data spell it
Labelled = Label | Sequence[Label]
Moment = str | float | date
OneAt: TypeAlias = str | Mapping[str, Label] | pd.Series
At: TypeAlias = OneAt | Sequence[OneAt] | pd.DataFrame
MoveName = str | tuple[Label, Label]
Years = str | int | Sequence[int]
ByAccount = float | Names | Mapping[str, float | str]

IntervalMethod = Literal["wald", "lr", "calibrated", "bootstrap"]
Interval = Literal[IntervalMethod, "auto"]
Intervals = IntervalMethod | Sequence[IntervalMethod]
CensoringName = Literal["time", "failures", "sudden-death", "progressive", "random", "inspections"]
Censoring: TypeAlias = CensoringName | Names | Mapping[CensoringName, Numbers | None]
MonthAge = Literal["whole", "interval", "middle"]
Side = Literal["both", "lower", "upper"]
StayLawName = Literal[
    "weibull", "exponential", "lognormal", "loglogistic", "frechet", "gamma", "gengamma", "gompertz"
]
LifeLawName = Literal[StayLawName, "sev", "normal", "logistic", "best", "all"]
Hazard = Literal["ratio", "actuarial", "mle", "all"]
HazardLawName = Literal[
    "exponential", "linear", "gompertz", "weibull", "quadratic", "cubic", "makeham", "all"
]
Weights = Literal["equal", "variance", "exposure", "likelihood", "all"]
FollowupDesign = Literal["I", "II", "IIa", "IIb", "IIc", "III", "IV", "A", "B", "C", "D"]
Rate = Literal["death", "recovery", "relapse", "loss"]
Entry = Literal["fixed", "uniform"]
PassageMethod = Literal["semi-markov", "empirical", "markov", "renewal", "parametric"]
PassageInterval = Literal[Interval, "binomial", "normal", "jackknife", "none"]
AgedMethod = Literal[
    "annual-rate", "individual-unit", "original-group", "composite", "multiple-original-group"
]
UnagedMethod = Literal["balances", "period", "cumulative"]
Procedure = Literal["alg", "elg"]
Family = Literal["iowa", "h", "patterson", "user"]


class ReadOptions(TypedDict, total=False):
    """The keywords of every command that reads a table."""

    drop_missing: bool
    missing: Labelled | None
    sheet: str | int | None
    header_row: int | None
    delimiter: str | None
    decimal: Literal["point", "comma", ".", ","] | None
    date_order: Literal["dmy", "mdy", "ymd"] | None
    encoding: str | None


class OutputOptions(TypedDict, total=False):
    out: File | None
    report: File | None
    plot: File | None
    json: bool


class Options(ReadOptions, OutputOptions, total=False):
    """The common keywords of a command that reads a table."""


class LimitOptions(TypedDict, total=False):
    """What a result's method may change of the call's limits."""

    level: float | None
    side: Side | None
    replications: int | None
    seed: int | None
