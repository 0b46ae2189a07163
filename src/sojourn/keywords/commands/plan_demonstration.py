from sojourn.keywords.common import RESULT_FLAGS
from sojourn.keywords.flags import Command, Flag

COMMAND = Command(
    "plan demonstration",
    "The units or test time that show a reliability, and the chance of passing.",
    {
        "What to show": (
            Flag(
                "reliability",
                "R",
                "The share of units that survive to `--time`, such as 0.9.",
                "Without it, the answer is the reliability that `--units` would show.",
            ),
            Flag("time", "T", "The mission time, at which the reliability is to hold."),
            Flag(
                "mean",
                "T",
                "A mean life (MTBF) under the exponential law, in place of those two.",
                "Failed units are then repaired or replaced.",
            ),
        ),
        "The test": (
            Flag("units", "N", "The units on test. Without it, the answer is the units needed."),
            Flag(
                "duration",
                "T",
                "How long each unit is tested.",
                "With a goal, a law and `--units` it is worked out; otherwise it is `--time`.",
            ),
            Flag(
                "failures",
                "N",
                "The failures allowed (default: 0).",
                "It also takes a list with commas.",
                repeats=True,
            ),
            Flag(
                "dist",
                "LAW",
                "The life law, for a test that is longer or shorter than the mission.",
                "It is `weibull` (the default with `--fix`), `exponential`, `lognormal`, "
                "`loglogistic`, `frechet`, `gamma` or `gengamma`.",
            ),
            Flag(
                "fix",
                "NAME=VALUE",
                "The law's known shape, such as `shape=2` or `sigma=0.5`.",
                "The names are those that `fit` gives.",
                repeats=True,
            ),
        ),
        "The chance of passing": (
            Flag("true_reliability", "R", "If this is the reliability at `--time`.", repeats=True),
            Flag(
                "true_life",
                "T",
                "If the share `--reliability` survives to this age, or if this is the mean life.",
                repeats=True,
            ),
        ),
        "Result": RESULT_FLAGS,
    },
    None,
)
