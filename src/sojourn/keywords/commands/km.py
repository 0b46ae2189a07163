from sojourn.keywords.catalogue import declaration
from sojourn.keywords.common import COMMON, EVENT_FLAGS, TABLE
from sojourn.keywords.flags import Command, Flag

_OF_FIT = {flag.keyword: flag for flag in declaration("fit").flags}

COMMAND = Command(
    "km",
    "Estimate survival curves with no law assumed, and compare groups.",
    {
        "Data": (_OF_FIT["time"], _OF_FIT["upper"], _OF_FIT["entry"], *EVENT_FLAGS),
        "Groups and modes": (
            Flag("by", "COL", "Give a curve for each group, and the log-rank test of them."),
            _OF_FIT["mode"],
            _OF_FIT["unknown_mode"],
        ),
        "Predictions": (
            Flag(
                "quantile",
                "P",
                "Estimate the life by which the share P has failed.",
                "If nothing is asked, the median and B10 lives are given.",
                repeats=True,
            ),
            Flag("survival", "T", "Estimate the chance of surviving past T.", repeats=True),
            Flag(
                "incidence",
                "T",
                "Estimate each mode's chance of ending a life by T, with the others acting.",
                repeats=True,
            ),
            Flag(
                "horizon",
                "T",
                "The age up to which the restricted mean counts life.",
                "By default it is the oldest age at which every curve is known.",
            ),
            Flag(
                "given",
                "AGE",
                "Start the curves at this age, for units that have survived past it.",
                "Ages still count from new.",
            ),
        ),
        "Limits": (
            Flag(
                "interval",
                "METHOD",
                "Limits of survival and quantiles by `beta-product` (the default) or `greenwood`.",
                "Greenwood's are on the scale log(-log S), and need many failures. Turnbull's "
                "curve takes neither, and has likelihood-ratio limits. `auto` is the default for "
                "either curve, since it holds with few failures.",
            ),
            _OF_FIT["side"],
        ),
        **COMMON,
    },
    TABLE,
)
