from sojourn.keywords.common import ACCOUNT_FLAGS, COMMON, TABLE
from sojourn.keywords.flags import Command, Flag
from sojourn.keywords.plant_flags import ENTRY_FLAGS, VINTAGE, YEAR

COMMAND = Command(
    "plant salvage",
    "Set removal cost and salvage against retirements, by year and over rolling bands.",
    {
        "Data": (
            YEAR,
            Flag("retirements", "COLUMN", "Original cost retired (default: `retirements`)."),
            Flag("removal", "COLUMN", "Cost of removal (default: `removal`)."),
            Flag("salvage", "COLUMN", "Gross salvage (default: `salvage`)."),
        ),
        "Ledger": (VINTAGE, *ENTRY_FLAGS),
        "Accounts": ACCOUNT_FLAGS,
        "Bands": (
            Flag("band", "YEARS", "Years to include, such as 2001-2020 (default: all)."),
            Flag("rolling", "N", "Years in a rolling band (default: 3 and 5).", repeats=True),
        ),
        **COMMON,
    },
    TABLE,
)
