"""The flags that `states` and `passage` share for the layout of a file."""

from sojourn.keywords.flags import Flag

LAYOUT_FLAGS = (
    Flag(
        "origin",
        "COL",
        "A row is a span: in this state from `--entry`, then in `--state` at `--time`.",
    ),
    Flag(
        "entry",
        "COL",
        "The time at which a span begins; or with `--reached`, at which a subject does.",
        "Spans time every move. Without `--origin`, the first one is in `--initial`.",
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
        "Its name gives the time, as 1992, 2020-03-31 and year_5 do.",
    ),
    Flag(
        "censored_state",
        "LABEL",
        "A label of the state column that ends follow-up.",
        "A later row of the subject starts it again.",
        repeats=True,
    ),
    Flag(
        "study_end",
        "T",
        "The time to which each subject's last state is known to hold; or its column.",
    ),
    Flag(
        "ties",
        "RULE",
        "Of several states at one time keep the `first` or `last`, or take them in `sequence`.",
    ),
)
