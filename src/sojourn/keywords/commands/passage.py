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
                "Begin at this point on the file's time scale, and allow for late entry.",
                "`--times` count from it. With late entry, only `empirical` and `markov` answer.",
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
                "By default all are shown, and `renewal` is left empty at times too early for its "
                "approximation.",
                repeats=True,
            ),
            Flag(
                "interval",
                "METHOD",
                "`bootstrap`, `wald`, `binomial`, `normal`, `lr`, `calibrated`, `jackknife`, "
                "`auto` or `none`.",
                "Each method uses those of the named intervals that it offers, or else its "
                "default. "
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
                "The number of samples for a bootstrap or calibrated limit.",
                "The default is 999, or 1,999 for `markov` and 399 for `parametric`.",
            ),
            Flag(
                "groups",
                "N",
                "The number of groups that the jackknife leaves out in turn; a group is a run of "
                "subjects in order of id.",
                "The default is a group for each subject with up to 20 subjects, and otherwise 10.",
            ),
        ),
        **COMMON,
    },
    TABLE,
)
