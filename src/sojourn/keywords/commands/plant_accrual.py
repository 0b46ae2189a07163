from sojourn.keywords.common import ACCOUNT_FLAGS, COMMON, OWN_CURVES, TABLE
from sojourn.keywords.flags import Command, Flag

COMMAND = Command(
    "plant accrual",
    "Work out remaining life, accrued depreciation and the annual accrual.",
    {
        "Data": (
            Flag("vintage", "COLUMN", "Year of installation (default: `vintage`)."),
            Flag("cost", "COLUMN", "Surviving original cost (default: `cost`)."),
        ),
        "Accounts": ACCOUNT_FLAGS,
        "Terms": (
            Flag(
                "curve",
                "LIFE-CURVE",
                "Such as `75-R3`, or `ACCOUNT=75-R3` for each account. Required.",
                repeats=True,
            ),
            Flag("as_of", "YEAR", "The schedule is for the end of this year. Required."),
            Flag(
                "reserve",
                "AMOUNT",
                "Book reserve, or `ACCOUNT=AMOUNT` for each account.",
                "The default is the accrued depreciation, which gives whole-life accruals.",
                repeats=True,
            ),
            Flag(
                "net_salvage",
                "PERCENT",
                "Such as -10, or `ACCOUNT=-10` (default: 0).",
                "It is negative where removal costs more than salvage. Between -1 and 1 it needs "
                "the % sign.",
                repeats=True,
            ),
            Flag(
                "procedure",
                "NAME",
                "`alg`, average life group (the default), or `elg`, equal life group.",
            ),
            Flag("min_remaining_life", "YEARS", "Floor on remaining life (default: 1)."),
            OWN_CURVES,
        ),
        **COMMON,
    },
    TABLE,
)
