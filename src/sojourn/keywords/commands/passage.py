from sojourn.keywords.common import COMMON, HISTORY_FLAGS, TABLE
from sojourn.keywords.flags import Command, Flag
from sojourn.keywords.layouts import LAYOUT_FLAGS

COMMAND = Command(
    "passage",
    "From timed paths, the chance of not yet having reached a set of states.",
    {
        "Data": HISTORY_FLAGS,
        "Layout": (
            *LAYOUT_FLAGS,
            Flag("initial", "STATE", "With `--reached`, the state in which every subject starts."),
        ),
        "Question": (
            Flag("start", "STATE", "Where the passage begins (default: where every subject does)."),
            Flag(
                "to",
                "STATE",
                "A state to reach (default: the one that is never left).",
                "Several make a set.",
                repeats=True,
            ),
            Flag(
                "times",
                "T,T",
                "Times since entering the start (default: four round ones).",
                "There may be 1,000.",
                repeats=True,
            ),
            Flag(
                "since",
                "T",
                "Begin at this time on the file's clock, and allow for late entry.",
                "`--times` count from it. Late entry leaves `empirical` and `markov`.",
            ),
            Flag("by", "COL", "Answer for each group."),
            Flag(
                "quantile",
                "P",
                "Give the time by which this share have arrived (default: 0.5).",
                repeats=True,
            ),
        ),
        "Methods": (
            Flag(
                "method",
                "METHOD",
                "`semi-markov` (recommended), `empirical`, `markov`, `renewal` or `parametric`.",
                "By default all are shown, with `renewal` empty where its tail has not set in.",
                repeats=True,
            ),
            Flag(
                "interval",
                "METHOD",
                "`bootstrap`, `wald`, `binomial`, `normal`, `lr`, `calibrated`, `jackknife`, "
                "`auto` or `none`.",
                "A method gives a row for each one that it has, and otherwise its default. "
                "`auto` gives `markov` and `parametric` calibrated limits under 30 completed "
                "passages and `lr` from there on, and the other methods their default.",
                repeats=True,
            ),
            Flag(
                "dist",
                "LAW",
                "The law for `parametric` (default: `weibull`), or `FROM:TO=LAW` for one move.",
                "It may be any law on log time that `fit` has. In Python it is also a dict by "
                "move.",
                repeats=True,
            ),
            Flag(
                "replications",
                "N",
                "Samples behind a bootstrap or calibrated limit.",
                "The default is 999, or 1,999 for `markov` and 399 for `parametric`.",
            ),
            Flag(
                "groups",
                "N",
                "Runs of consecutive subjects, in order of id, that the jackknife leaves out.",
                "The default is one a subject up to 20 subjects, and then 10.",
            ),
        ),
        **COMMON,
    },
    TABLE,
)
