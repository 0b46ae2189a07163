"""The flags that commands share."""

from sojourn.keywords.flags import Flag

TABLE = Flag(
    "data",
    "FILE",
    "CSV, Excel, Parquet, Stata, SPSS or SAS file; - for standard input.",
    "In Python it may also be a data frame or a dict of arrays.",
)
RESULT_FLAGS = (
    Flag("level", "P", "Confidence level; 0.95 by default."),
    Flag("seed", "N", "Seed of any simulation; 1 by default, so runs repeat."),
    Flag("json", None, "Print only JSON."),
    Flag(
        "out",
        "PATH",
        "Save the summary, tables and notes: a `.xlsx`, a `.json`, or a folder of CSV files.",
    ),
    Flag(
        "report",
        "FILE.html",
        "Save one self-contained page.",
        "It is for screen and print, and needs no network.",
    ),
    Flag("plot", "FILE", "Save the plots as panels of one `.png`, `.svg` or `.pdf`."),
)
READING_FLAGS = (
    Flag(
        "drop_missing",
        None,
        "Leave out rows that lack a needed value, and count them.",
        "Without it they are an error.",
    ),
    Flag(
        "missing",
        "TEXT",
        "A mark that means a missing value, such as NA or -999.",
        "Cells that hold it are read as empty, in every column.",
        repeats=True,
    ),
    Flag("sheet", "NAME", "Sheet of a workbook, by name or by number from 1."),
    Flag("header_row", "N", "Row that holds the column names, where it is not found by itself."),
    Flag(
        "delimiter",
        "CHAR",
        "What parts the cells.",
        "It is one character, or `comma`, `semicolon`, `tab`, `pipe` or `space`.",
    ),
    Flag("decimal", "MARK", "Decimal mark: `point` or `comma`."),
    Flag("date_order", "ORDER", "How to read 03/04/2020: `dmy`, `mdy` or `ymd`."),
    Flag(
        "encoding",
        "NAME",
        "Text encoding, such as `cp1252`, `cp1251` or `gbk`.",
        "Otherwise text that is not Unicode is read by a guess, which a note shows, or "
        "refused if none is safe.",
    ),
)
COMMON = {"Result": RESULT_FLAGS, "Reading the file": READING_FLAGS}

EVENT_FLAGS = (
    Flag("event", "COL", "Which rows are failures. Without it, all are."),
    Flag(
        "censored",
        "COL",
        "Which rows are censored, in place of `--event`.",
        "It may also hold the survivors' own times, beside the failures' in `--time`.",
    ),
    Flag(
        "failed_value",
        "VALUE",
        "The value of that column which means a failure, for a coding such as 1/2.",
        "If the column holds no other value, its empty cells are survivors.",
    ),
    Flag("count", "COL", "How many units each row stands for.", "It is a whole number, 0 or more."),
    Flag("start", "COL", "Date of entering service, in place of `--time`."),
    Flag("end", "COL", "Date of failure or removal; empty if still running."),
    Flag("unit", "UNIT", "Unit of the lifetimes made from dates, such as days or years."),
    Flag("study_end", "DATE", "Date at which the units still running were last seen."),
)
HISTORY_FLAGS = (
    Flag("id", "COL", "The subject (default: `id`)."),
    Flag("time", "COL", "The time or date of the row (default: `time`)."),
    Flag("state", "COL", "The state at that time (default: `state`)."),
    Flag("unit", "UNIT", "The unit in which dates are counted (default: days)."),
)
ACCOUNT_FLAGS = (
    Flag(
        "account",
        "COLUMN",
        "Column of accounts, each of which is studied on its own.",
        "A column named `account` is used without the flag.",
    ),
    Flag(
        "only",
        "ACCOUNT",
        "Study only this account.",
        "It also takes a list with commas.",
        repeats=True,
    ),
)
OWN_CURVES = Flag(
    "curves",
    "FILE",
    "Your own table of survivor curves, which overrides ours.",
    "It has the columns `curve, age, surviving`, or `age` and a column for each "
    "curve. Each falls from 100 (or 1) at age 0 to 0. Points are joined by straight "
    "lines, and ages are rescaled so that the mean is the average life.",
)
FAMILY = Flag(
    "family", "NAME", "Match only `iowa`, `h`, `patterson` or `user` curves.", repeats=True
)


def limit_flags(usual_interval: str, usual_replications: str) -> tuple[Flag, ...]:
    """The flags of limits and checks, with a sentence on each of the command's two defaults."""
    methods = (
        "Limits by `wald`, `lr`, `calibrated` or `bootstrap`; `auto` takes `calibrated` under 30 "
        "failures or other events, and otherwise `lr`."
    )
    samples = "The number of simulated samples for a calibrated or bootstrap limit."
    return (
        Flag("interval", "METHOD", f"{methods} {usual_interval}"),
        Flag("side", "SIDE", "Limits on `both` sides (the default), or only `lower` or `upper`."),
        Flag("replications", "N", samples, usual_replications),
        Flag(
            "check",
            "N",
            "Simulate N samples from the fit, and count each interval method's misses.",
        ),
        Flag("check_interval", "METHOD", "Check only this interval method.", repeats=True),
    )


PYTHON_ONLY = {
    "estimators": Flag(
        "estimators",
        "FUNCTIONS",
        "Your own methods, by name. Each takes one replicate as a data frame (and `level` and "
        "`rng`, if it has such parameters), and returns a dict from the name of a quantity to its "
        "estimate, or to (estimate, lower, upper).",
    )
}
