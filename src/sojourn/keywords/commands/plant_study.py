from sojourn.keywords.common import ACCOUNT_FLAGS, COMMON, OWN_CURVES, TABLE
from sojourn.keywords.flags import Command, Flag
from sojourn.keywords.plant_flags import (
    ACCRUAL_FLAGS,
    BAND_FLAGS,
    LEDGER_FLAGS,
    REPLICATIONS,
    TAIL_FLAGS,
    TERMS,
)

COMMAND = Command(
    "plant study",
    "Make a whole depreciation study from a ledger: a summary schedule and an exhibit an account.",
    {
        "Study": (
            TERMS,
            Flag(
                "salvage",
                "FILE",
                "Salvage history, with `account`, `year`, `retirements`, `removal` and `salvage`.",
            ),
            Flag("as_of", "YEAR", "The study is for the end of this year (default: the last)."),
        ),
        "Ledger": LEDGER_FLAGS,
        "Accounts": ACCOUNT_FLAGS,
        "Matching": (
            *BAND_FLAGS,
            Flag(
                "shrinking",
                "N",
                "Also match the last N, 2N, 3N, ... years.",
                "Without this or `--rolling`, the last 10 and 20 are matched.",
            ),
            *TAIL_FLAGS,
            OWN_CURVES,
            Flag(
                "family",
                "NAME",
                "Match `iowa` (the default), `h`, `patterson` or `user` curves.",
                repeats=True,
            ),
            Flag(
                "resample", "UNIT", "Resample `years` (the default) or `vintages` for each range."
            ),
            REPLICATIONS,
        ),
        "Accrual": ACCRUAL_FLAGS,
        **COMMON,
    },
    TABLE,
)
