from sojourn.keywords.common import COMMON, EVENT_FLAGS, TABLE, limit_flags
from sojourn.keywords.flags import Command, Flag

COMMAND = Command(
    "table",
    "Build a life table, graduate its hazard rates, and rank the fits.",
    {
        "Counts by age": (
            Flag(
                "age",
                "COL",
                "The age at which each row begins (default: `age`).",
                "Rows may be in any order and of any widths.",
            ),
            Flag(
                "exposed",
                "COL",
                "What enters the row (default: `exposed`).",
                "It need not be what the row before left.",
            ),
            Flag("retired", "COL", "What retires in the row (default: `retired`)."),
            Flag(
                "withdrawn",
                "COL",
                "What leaves within the row otherwise (default: `withdrawn`, if it is there).",
            ),
        ),
        "Unit lifetimes": (
            Flag(
                "grid",
                "AGES",
                "Group unit lifetimes by a width, or by ages such as `0,5,10,20`.",
                "In `0,0.5,1.5,...` the last step repeats.",
            ),
            Flag("time", "COL", "Each unit's age at failure or suspension; it needs `--grid`."),
            Flag(
                "entry",
                "COL",
                "The age from which each unit was watched.",
                "It joins the table at the first boundary from then on.",
            ),
            *EVENT_FLAGS,
        ),
        "Fits": (
            Flag(
                "hazard",
                "NAME",
                "`ratio`, `actuarial` or `mle` (default: all three).",
                repeats=True,
            ),
            Flag(
                "law",
                "NAME",
                "`exponential`, `linear`, `gompertz`, `weibull` (default: these four), "
                "`quadratic`, `cubic`, `makeham`, or `all`.",
                repeats=True,
            ),
            Flag(
                "weights",
                "NAME",
                "`equal`, `variance`, `exposure` (default: these three), `likelihood`, or `all`.",
                "`likelihood` is the grouped maximum likelihood, and the others are least squares.",
                repeats=True,
            ),
            Flag(
                "money",
                None,
                "The amounts are money: fit, but give no errors, limits or tests.",
                "Their cells are empty, and `tests` and `covariance` have no rows. `--count` may "
                "then name each unit's cost.",
            ),
            Flag("at", "AGE", "Also estimate the mean remaining life at this age.", repeats=True),
        ),
        "Limits and checks": limit_flags(
            "Likelihood fits default to `lr`; least squares has only `wald`.",
            "The default is 1,999.",
        ),
        **COMMON,
    },
    TABLE,
)
