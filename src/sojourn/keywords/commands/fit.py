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
                "nevada",
                None,
                "The file is a warranty chart: a row for each shipment, and a column for each "
                "month of return.",
                "Ages are then in months, or in whatever period the chart has.",
            ),
            Flag(
                "month_age",
                "RULE",
                "How a chart's month becomes an age: `whole` (the default), `interval` or "
                "`middle`.",
                "A return k months after shipment failed at age k, between k - 1 and k, or "
                "between k - 0.5 and k + 0.5.",
            ),
            Flag(
                "weight",
                "COL",
                "A weight for each row, which may be fractional. Limits then use robust "
                "(sandwich) standard errors.",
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
            Flag(
                "censoring",
                "SCHEME",
                "How units came off test, for simulation: `time`, `time=T`, `failures`, "
                "`sudden-death`, `progressive` or `random`; and `inspections=T,T,T`.",
                "By default it is read from the data. A scheme that they contradict is refused. "
                "In Python it is also a dict.",
                repeats=True,
            ),
        ),
        "Model": (
            Flag(
                "by",
                "COL",
                "Make a separate fit for each group of this column.",
                "Every table gains the column `group`. A group that has no fit is named with its "
                "reason, and does not stop the others.",
            ),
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
            Flag("sigma_formula", "TERMS", "Let log sigma depend on these terms."),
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
            Flag("hazard", "T", "Predict the rate of failure at the age T.", repeats=True),
            Flag("mean", None, "Predict the mean life."),
            Flag(
                "given",
                "AGE",
                "Predict for a unit that has reached AGE.",
                "Quantiles and the T of `--survival` are still ages, and `--mean` is the life "
                "that is left. Alone, it asks for the median and that mean.",
                repeats=True,
            ),
        ),
        "Forecasts": (
            Flag(
                "forecast",
                "H",
                "Forecast the failures among the survivors in the next H, with prediction limits.",
                repeats=True,
            ),
            Flag("warranty", "AGE", "Count only the failures that come before AGE."),
            Flag(
                "usage",
                "RATE",
                "The age that a unit gains in one unit of H: a number, or a column.",
                "The default is 1. In a column, 0 marks a unit that is out of service.",
            ),
            Flag(
                "planned",
                "WHEN=UNITS",
                "Add new units that start at WHEN, counted like H.",
                "They have the survivors' mean usage, and the setting of `--at`. In Python it is "
                "also a dict.",
                repeats=True,
            ),
            Flag("cost", "AMOUNT", "The cost of each failure."),
            Flag(
                "forecast_by",
                "COL",
                "Also forecast for each group of this column.",
                "With `--nevada`, `shipment` groups by the chart's rows.",
            ),
            Flag(
                "back_test",
                "H",
                "Refit to the data as they stood H earlier, and compare that forecast with what "
                "then happened.",
                "It needs dates, a chart, or units that all began together.",
                repeats=True,
            ),
            Flag(
                "first_failure",
                "M",
                "Give prediction limits for the first failure among M new units; 1 is the life "
                "of one.",
                repeats=True,
            ),
            Flag(
                "replacement",
                "COST,COST",
                "Find the best age for preventive replacement, from the cost of a planned one "
                "and the whole cost of one after a failure.",
            ),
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
                "Test the fit against N samples simulated from it, such as 999.",
                "The probability plot gains an envelope.",
            ),
            Flag("rank_regression", None, "Give median-rank estimates beside the likelihood's."),
        ),
        "Limits and checks": limit_flags(
            "The default is `lr`.",
            "The default is 9,999. It is 1,999 with modes, and 999 for the gamma and Gompertz "
            "laws and for wider models, such as one with a threshold.",
        ),
        **COMMON,
    },
    TABLE,
)
