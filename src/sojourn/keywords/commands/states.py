from sojourn.keywords.common import COMMON, HISTORY_FLAGS, TABLE, limit_flags
from sojourn.keywords.flags import Command, Flag

COMMAND = Command(
    "states",
    "Fit a multi-state Markov model to visits, timed entries or complete paths.",
    {
        "Data": (
            *HISTORY_FLAGS,
            Flag(
                "exact",
                "STATE",
                "A state whose every entry has a row at its exact time, such as death; or `all`.",
                "Unless `--transitions` lists a move out of it, a named state is absorbing. A "
                "row that repeats such a state is a stay, not a new entry.",
                repeats=True,
            ),
            Flag(
                "state_set",
                "NAME=1,2",
                "A label of the state column that stands for any of these states.",
                repeats=True,
            ),
        ),
        "Model": (
            Flag(
                "transitions",
                "1:2,2:1",
                "The moves that can be made directly.",
                "The default is those seen from one row to the next. A state with no move out is "
                "absorbing.",
                repeats=True,
            ),
            Flag(
                "formula",
                "FORMULA",
                "Covariates of every rate, such as `age + sex`.",
                "The language is that of `fit`, without offsets.",
            ),
            Flag(
                "transition_formula",
                "1:2=F",
                "Covariates of one rate, in place of `--formula`; `1` for none.",
                repeats=True,
            ),
        ),
        "Predictions": (
            Flag(
                "at",
                "COL=V,COL=V",
                "Covariates to report at (default: typical ones).",
                "Those are a number's rounded mean, and the commonest value of a factor or of a "
                "number with two values, over the rows that start a gap.",
                repeats=True,
            ),
            Flag(
                "horizon",
                "T",
                "Give probabilities at T, and the time in each state up to T.",
                "It also sets the times of `aalen_johansen`. `inf` serves `occupancy` only.",
                repeats=True,
            ),
            Flag(
                "to",
                "STATE",
                "Give the mean time to reach it (default: the absorbing states).",
                repeats=True,
            ),
            Flag(
                "times",
                "T,T",
                "Times of the prevalence table (default: about five round ones).",
                repeats=True,
            ),
        ),
        "Limits and checks": limit_flags(
            "The default is `wald`.", "The default is 399, or 1,999 for complete paths."
        ),
        **COMMON,
    },
    TABLE,
)
