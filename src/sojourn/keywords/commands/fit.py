from sojourn.keywords.common import COMMON, EVENT_FLAGS, TABLE, limit_flags
from sojourn.keywords.flags import Command, Flag

COMMAND = Command(
    "fit",
    "Fit a life distribution or regression to censored lifetimes.",
    {
        "Data": (
            Flag("time", "COL", "Age at failure or suspension (default: `time`)."),
            Flag(
                "upper",
                "COL",
                "Upper end of the failure's interval, which makes `--time` the lower end.",
                "Equal ends are a failure, an empty upper end is right-censored, and a lower end "
                "that is 0 or empty is left-censored.",
            ),
            Flag(
                "entry",
                "COL",
                "Age at which each unit came under observation.",
                "0 means from new. A left-censored unit failed after it.",
            ),
            *EVENT_FLAGS,
            Flag(
                "weight",
                "COL",
                "A weight for each row, which may be fractional; limits are then sandwich ones.",
                "For a number of identical units, use `--count`.",
            ),
            Flag(
                "truncate",
                "COL",
                "The age by which a unit had to fail to be in the data.",
                "It is empty for a unit that would be seen in any case.",
            ),
            Flag(
                "id",
                "COL",
                "The unit, where rows are its steps of stress and damage adds up.",
                "A row runs from `--entry`, or else from the unit's row before, to `--time`.",
            ),
        ),
        "Model": (
            Flag(
                "formula",
                "TERMS",
                "Terms of log life, such as `arrhenius(celsius) + supplier`.",
                "The Intercept is always there.",
            ),
            Flag(
                "dist",
                "LAW",
                "On log time: `weibull` (the default), `exponential`, `lognormal`, "
                "`loglogistic`, `frechet`, `gamma`, `gengamma` or `gompertz`. On plain time: "
                "`sev`, `normal` or `logistic`. Or `best` or `all`.",
                "`best` takes, of the first five, the law with the lowest AICc. `all` does so of "
                "every law on log time, each also with a threshold and with a limited fraction.",
            ),
            Flag(
                "components",
                "M",
                "Make each unit M identical components in parallel.",
                "The parameters describe one component, and the predictions the unit.",
            ),
            Flag("threshold", None, "Estimate an age before which nothing fails."),
            Flag("limited", None, "Estimate the fraction of units that can fail at all."),
            Flag(
                "mixture",
                "N",
                "With 2, fit two populations, each with its own scale and sigma.",
                "The terms act alike on both.",
            ),
            Flag("sigma_formula", "TERMS", "Terms of log sigma."),
            Flag(
                "fix",
                "NAME=VALUE",
                "Take a `shape`, `sigma`, other parameter or term's coefficient as known.",
                "With modes it holds for each, and `MODE:NAME=VALUE` for one. In Python it is "
                "also a dict.",
                repeats=True,
            ),
        ),
        "Predictions": (
            Flag(
                "at",
                "COL=V,COL=V",
                "Where to predict: a value for every column of the formula.",
                "Alone, it asks for the B10 and median lives. In Python it is also a dict, or a "
                "data frame with a row for each setting; those may hold other columns of the "
                "data too.",
                repeats=True,
            ),
            Flag(
                "quantile", "P", "Predict the life by which the share P has failed.", repeats=True
            ),
            Flag("survival", "T", "Predict the chance of surviving past T.", repeats=True),
            Flag("mean", None, "Predict the mean life."),
        ),
        "Competing modes": (
            Flag(
                "mode",
                "COL",
                "Mode of each failure; empty if still running.",
                "There may be 50, and none named `all`. Without `--event` or `--censored`, `NA`, "
                "`none`, `-` and words such as `censored`, `suspended` and `running` are "
                "suspensions too; a digit or a single letter, such as `0` or `S`, is a mode.",
            ),
            Flag(
                "mode_formula",
                "MODE=TERMS",
                "This mode's own formula; `MODE=1` for none.",
                "In Python it is also a dict.",
                repeats=True,
            ),
            Flag(
                "mode_dist",
                "MODE=LAW",
                "This mode's own law, or `best` or `all`.",
                "The laws must all be of log time, or all of plain time. In Python it is also a "
                "dict.",
                repeats=True,
            ),
            Flag(
                "unknown_mode",
                "LABEL",
                "The label of failures whose mode is not known.",
                "An empty label means the rows that `--event` calls failures and whose mode is "
                "empty; otherwise those are refused.",
            ),
            Flag(
                "without",
                "MODE",
                "Predict for a system from which this mode is designed out.",
                "The fit does not change.",
                repeats=True,
            ),
            Flag(
                "incidence",
                "T",
                "Predict each mode's chance of ending a life by T, with the others acting.",
                repeats=True,
            ),
            Flag(
                "share",
                None,
                "Predict each mode's share of failures, if every unit ran until it failed.",
            ),
        ),
        "Tests of the model": (
            Flag(
                "tests",
                None,
                "Test each term, a common sigma and the stress line; give ratios of life.",
                "The p-values are simulated if `--interval` is `calibrated` or `bootstrap`.",
            ),
            Flag(
                "goodness",
                "N",
                "Test the fit against N simulated copies of these data, such as 999.",
                "The probability plot gains an envelope.",
            ),
            Flag("rank_regression", None, "Give median-rank estimates beside the likelihood's."),
        ),
        "Limits and checks": limit_flags(
            "The default is `lr`.",
            "The default is 9,999; or 1,999 with modes, and 999 for the general model.",
        ),
        **COMMON,
    },
    TABLE,
)
