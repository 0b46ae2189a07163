"""The flags that `states` and `passage` share for the layout of a file."""

from sojourn.keywords.flags import Flag

LAYOUT_FLAGS = (
    Flag(
        "origin",
        "COL",
        "Each row is a span of time, which begins in this column's state at `--entry` and ends in "
        "`--state` at `--time`.",
    ),
    Flag(
        "entry",
        "COL",
        "The time at which a span begins or, with `--reached`, at which a subject's follow-up "
        "does.",
        "Spans give the exact time of every move. Without `--origin`, a subject's first span "
        "begins in the state `--initial`.",
    ),
    Flag(
        "reached",
        "STATE=TIME,STATUS",
        "A row is a subject, who starts in `--initial`; these columns say when it reached STATE.",
        "Where the status is 0, it was followed to that time without doing so.",
        repeats=True,
    ),
    Flag(
        "wide",
        None,
        "A row is a subject, with a column for each visit.",
        "The column's name gives the time of the visit, as in 1992, 2020-03-31 or year_5.",
    ),
    Flag(
        "censored_state",
        "LABEL",
        "A label of the state column that ends follow-up.",
        "If the subject has a later row, follow-up starts again there.",
        repeats=True,
    ),
    Flag(
        "study_end",
        "T",
        "The time until which each subject is known to have stayed in its last state, or a column "
        "of such times.",
    ),
    Flag(
        "ties",
        "RULE",
        "Of several states at one time keep the `first` or `last`, or take them in `sequence`.",
    ),
)
