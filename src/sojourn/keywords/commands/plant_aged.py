from sojourn.keywords.common import ACCOUNT_FLAGS, COMMON, FAMILY, OWN_CURVES, TABLE
from sojourn.keywords.flags import Command, Flag
from sojourn.keywords.plant_flags import BAND_FLAGS, LEDGER_FLAGS, REPLICATIONS, TAIL_FLAGS

COMMAND = Command(
    "plant aged",
    "Build a life table from a ledger by vintage, and rank survivor curves against it.",
    {
        "Ledger": LEDGER_FLAGS,
        "Life table": (
            Flag(
                "age",
                "COLUMN",
                "For a finished life table: age at the start of each interval.",
                "Its last interval is as wide as the one before.",
            ),
            Flag(
                "exposed",
                "COLUMN",
                "For a finished life table: exposures.",
                "They are taken as given, with no allowance for withdrawals.",
            ),
            Flag(
                "retired",
                "COLUMN",
                "For a finished life table: retirements.",
                "An empty cell is 0.",
            ),
        ),
        "Accounts": ACCOUNT_FLAGS,
        "Matching": (
            Flag(
                "method",
                "NAME",
                "`annual-rate` (the default), `individual-unit`, `original-group`, `composite` "
                "or `multiple-original-group`.",
            ),
            *BAND_FLAGS,
            Flag("shrinking", "N", "Also match the last N, 2N, 3N, ... years, and the whole band."),
            *TAIL_FLAGS,
            Flag(
                "compare",
                "LIFE-CURVE",
                "Also score and draw this curve, such as `45-R2`.",
                repeats=True,
            ),
            OWN_CURVES,
            FAMILY,
            Flag("resample", "UNIT", "Give the life a range, by resampling `years` or `vintages`."),
            REPLICATIONS,
        ),
        **COMMON,
    },
    TABLE,
)
