from sojourn.keywords.common import ACCOUNT_FLAGS, COMMON, OWN_CURVES, TABLE
from sojourn.keywords.flags import Command, Flag
from sojourn.keywords.plant_flags import ACCRUAL_FLAGS, LEDGER_FLAGS, TERMS

COMMAND = Command(
    "plant accrual",
    "Work out remaining life, accrued depreciation and the annual accrual.",
    {
        "Data": (Flag("cost", "COLUMN", "Surviving original cost (default: `cost`)."),),
        "Ledger": LEDGER_FLAGS,
        "Accounts": ACCOUNT_FLAGS,
        "Terms": (
            Flag(
                "curve",
                "LIFE-CURVE",
                "Such as `75-R3`, or `ACCOUNT=75-R3` for each account. Required without `--terms`.",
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
                "retirement",
                "YYYY-MM",
                "A life-span account retires at the end of this month; or `ACCOUNT=2058-06`.",
                "The curve then gives its interim retirements.",
                repeats=True,
            ),
            Flag(
                "terminal_salvage",
                "PERCENT",
                "Net salvage of the plant that lasts until `--retirement`; or `ACCOUNT=-5`.",
                "`--net-salvage` is then that of the interim retirements.",
                repeats=True,
            ),
            TERMS,
            OWN_CURVES,
        ),
        "Accrual": ACCRUAL_FLAGS,
        **COMMON,
    },
    TABLE,
)
