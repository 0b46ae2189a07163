from sojourn.keywords.common import ACCOUNT_FLAGS, COMMON, FAMILY, OWN_CURVES, TABLE
from sojourn.keywords.flags import Command, Flag
from sojourn.keywords.plant_flags import BALANCING_FLAGS, ENTRY_FLAGS, VINTAGE

COMMAND = Command(
    "plant unaged",
    "Rank survivor curves from yearly totals, by simulated plant records.",
    {
        "Data": (
            Flag("year", "COLUMN", "Calendar year (default: `year`)."),
            Flag("additions", "COLUMN", "Gross additions (default: `additions`)."),
            Flag("balance", "COLUMN", "Year-end balance (default: `balance`)."),
            Flag("retirements", "COLUMN", "Retirements (default: `retirements`)."),
        ),
        "Ledger": (VINTAGE, *ENTRY_FLAGS, *BALANCING_FLAGS),
        "Accounts": ACCOUNT_FLAGS,
        "Matching": (
            Flag(
                "method",
                "NAME",
                "Match `balances` (the default), or `period` or `cumulative` retirements.",
                "These are the methods of Bauhan, Garland and Whiton.",
            ),
            Flag(
                "band",
                "YEARS",
                "Years to match, such as 1990-2020.",
                "There must be three or more; the default is all that are known.",
            ),
            Flag(
                "growth",
                "PERCENT",
                "Yearly growth of the additions behind an opening balance.",
                "The default is the trend of the later additions, or 0 if they fall.",
            ),
            OWN_CURVES,
            FAMILY,
        ),
        **COMMON,
    },
    TABLE,
)
