"""What is wrong with one account, kept apart so that the other accounts go on."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from sojourn.errors import InputError


class Problem(NamedTuple):
    problem: str
    vintage: int | None = None
    year: int | None = None
    amount: float | None = None
    stops: bool = False  # the account has no result because of it


class AccountError(InputError):
    """An account's entries cannot be used. The message gives the first of its problems."""

    def __init__(self, message: str, problems: Sequence[Problem] = ()) -> None:
        super().__init__(message)
        self.problems = problems


def problems_of(error: Exception) -> list[Problem]:
    listed = error.problems if isinstance(error, AccountError) else ()
    return list(listed) or [Problem(str(error), stops=True)]


def problem_table(problems: Sequence[Problem]) -> pd.DataFrame:
    frame = pd.DataFrame(problems, columns=Problem._fields)
    kinds = {"vintage": "Int64", "year": "Int64", "amount": float, "stops": bool}
    return frame.astype(kinds)[[*kinds, "problem"]]


def with_problems(
    tables: Mapping[str, pd.DataFrame], problems: Sequence[Problem]
) -> dict[str, pd.DataFrame]:
    return {**tables, "problems": problem_table(problems)} if problems else dict(tables)
