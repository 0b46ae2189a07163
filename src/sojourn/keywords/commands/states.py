from sojourn.keywords.common import COMMON, HISTORY_FLAGS, TABLE, limit_flags
from sojourn.keywords.flags import Command, Flag
from sojourn.keywords.layouts import LAYOUT_FLAGS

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
            Flag(
                "observation",
                "COL",
                "The kind of each row: `visit`, `exact` or `entry`; or 1, 2 or 3.",
                "At an `exact` row, the subject stayed in its previous state until that time. At "
                "an `entry` row, the state was entered "
                "just then, from an unknown state.",
            ),
        ),
        "Layout": (
            *LAYOUT_FLAGS,
            Flag(
                "count",
                "COL",
                "With `--origin`, a row stands for this many subjects, each seen twice.",
                "`--time` is then the gap, as a column or a number; 1 if there is none.",
            ),
            Flag(
                "initial",
                "STATE",
                "The true first state of every subject; or `estimate`, for its chances.",
                "With hidden states, the default is the state that every first row reads, and "
                "else `estimate`.",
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
            Flag(
                "breaks",
                "T,T",
                "Times, on the file's own time scale, at which every rate takes a new value.",
                repeats=True,
            ),
            Flag(
                "same_rate",
                "1:2,1:4",
                "These moves have the same rate when every covariate term is 0.",
                repeats=True,
            ),
            Flag(
                "same_effect",
                "TERM=1:2,2:3",
                "This term has one hazard ratio on these moves.",
                "The term `period` stands for the changes at `--breaks`.",
                repeats=True,
            ),
            Flag(
                "fix",
                "1:2=0.1",
                "Fix a rate or another parameter at a value. The rate is for covariate terms of 0.",
                "The others are written `sex on 1:2=1.5`, `misread 1:2=0.05`, and for a marker "
                "`mean 1=100`, `sd 1=15` or `probability 1=0.2`.",
                repeats=True,
            ),
        ),
        "Hidden states": (
            Flag(
                "misread", "1:2,2:1", "The errors that can occur, as true:recorded.", repeats=True
            ),
            Flag("misread_formula", "FORMULA", "Covariates of the odds of each error."),
            Flag("known", "COL", "Marks the rows whose state is recorded without error."),
            Flag(
                "marker",
                "COL",
                "A measurement whose law depends on the hidden state.",
                "`--state` is then empty where it is not known, or is no column at all.",
            ),
            Flag("marker_law", "LAW", "`normal` (the default), `poisson` or `binomial`."),
            Flag(
                "marker_formula",
                "FORMULA",
                "Covariates that shift the marker alike in every state.",
                "They act on its mean, the log of its mean, or its log odds.",
            ),
            Flag(
                "trials",
                "COL",
                "The trials of a binomial marker: a column or a number (default: 1).",
            ),
            Flag(
                "phases",
                "STATE=2",
                "A stay in this state has so many hidden phases, and starts in the first.",
                "There may be up to 5.",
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
                "since",
                "T",
                "Predict from this point on the file's time scale, and allow for late entry.",
                "`--horizon` and `--times` count from it. Without it, observed figures count from "
                "each subject's first row, and predictions from the earliest.",
            ),
            Flag(
                "advance",
                "COL",
                "This covariate grows with time in predictions, as an age does.",
                "Its growth per unit of time is that seen in the data, or else 1; `age=0.0833` "
                "sets it.",
                repeats=True,
            ),
            Flag("by", "COL", "Give `prevalence` and `aalen_johansen` for each group."),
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
        "Tests": (
            Flag(
                "tests",
                None,
                "Test each term, the breaks, phases and constraints, and the Markov property.",
                "With `--replications` or `--goodness`, each likelihood-ratio test also gets a "
                "simulated p-value.",
            ),
            Flag(
                "goodness",
                "N",
                "Test the fit against N samples, simulated with the study's own visits.",
            ),
        ),
        **COMMON,
    },
    TABLE,
)
