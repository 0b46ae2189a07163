from sojourn.keywords.common import ACCOUNT_FLAGS, COMMON, FAMILY, OWN_CURVES, TABLE
from sojourn.keywords.flags import Command, Flag

COMMAND = Command(
    "plant aged",
    "Build a life table from a ledger by vintage, and rank survivor curves against it.",
    {
        "Data": (
            Flag("vintage", "COLUMN", "Year of installation (default: `vintage`)."),
            Flag("year", "COLUMN", "Year of the entry (default: `year`)."),
            Flag(
                "type",
                "COLUMN",
                "Addition, retirement, transfer, sale or balance (default: `type`).",
            ),
            Flag("amount", "COLUMN", "Money or units (default: `amount`)."),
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
            Flag("retired", "COLUMN", "For a finished life table: retirements."),
        ),
        "Accounts": ACCOUNT_FLAGS,
        "Matching": (
            Flag(
                "method",
                "NAME",
                "`annual-rate` (the default), `individual-unit`, `original-group`, `composite` "
                "or `multiple-original-group`.",
            ),
            Flag("placement", "YEARS", "Vintages to include, such as 1960-2020 (default: all)."),
            Flag(
                "experience",
                "YEARS",
                "Years of activity to include, such as 1990-2020 (default: all).",
            ),
            Flag("rolling", "N", "Also match every experience band of N years."),
            Flag("shrinking", "N", "Also match the last N, 2N, 3N, ... years, and the whole band."),
            Flag(
                "cutoff",
                "PERCENT",
                "Match up to the last age with this percentage of the largest exposure (default: "
                "1).",
            ),
            Flag("max_age", "AGE", "Match no interval that ends after this age."),
            Flag(
                "compare",
                "LIFE-CURVE",
                "Also score and draw this curve, such as `45-R2`.",
                repeats=True,
            ),
            OWN_CURVES,
            FAMILY,
        ),
        **COMMON,
    },
    TABLE,
)
