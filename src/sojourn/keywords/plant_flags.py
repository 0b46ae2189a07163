"""The flags that the plant commands share."""

from sojourn.keywords.flags import Flag

VINTAGE = Flag("vintage", "COLUMN", "Year of installation (default: `vintage`).")
YEAR = Flag("year", "COLUMN", "Year of the entry (default: `year`).")
ENTRY_FLAGS = (
    Flag("type", "COLUMN", "A ledger's type of entry, such as retirement (default: `type`)."),
    Flag("amount", "COLUMN", "A ledger's money or units (default: `amount`)."),
    Flag(
        "type_codes",
        "CODE=TYPE",
        "The ledger's own codes, such as `0=retirement,9=addition`.",
        "The types are addition, retirement, outlier, sale, transfer, adjustment, balance, "
        "removal, salvage and ignore.",
        repeats=True,
    ),
)
BALANCING_FLAGS = (
    Flag(
        "tolerance",
        "AMOUNT",
        "How far a balance may differ from its entries.",
        "The default is what rounding to whole dollars explains.",
    ),
    Flag(
        "records_from",
        "YEAR",
        "First year whose retirements are all in the ledger, or `ACCOUNT=YEAR`.",
        "The default is the file's first.",
        repeats=True,
    ),
)
LEDGER_FLAGS = (VINTAGE, YEAR, *ENTRY_FLAGS, *BALANCING_FLAGS)

BAND_FLAGS = (
    Flag("placement", "YEARS", "Vintages to include, such as 1960-2020 (default: all)."),
    Flag("experience", "YEARS", "Years of activity to include, such as 1990-2020 (default: all)."),
    Flag("rolling", "N", "Also match every experience band of N years."),
)
TAIL_FLAGS = (
    Flag(
        "cutoff",
        "PERCENT",
        "Match up to the last age with this percentage of the largest exposure (default: 1).",
    ),
    Flag("max_age", "AGE", "Match no interval that ends after this age."),
)
REPLICATIONS = Flag(
    "replications", "N", "The number of resamples for the range of a life (default: 1000)."
)

TERMS = Flag(
    "terms",
    "FILE",
    "A table with a row for each account: its curve, net salvage, reserve and more.",
)
ACCRUAL_FLAGS = (
    Flag(
        "procedure", "NAME", "`alg`, average life group (the default), or `elg`, equal life group."
    ),
    Flag("min_remaining_life", "YEARS", "Floor on remaining life (default: 1)."),
    Flag(
        "convention",
        "NAME",
        "`round-life`, `yearly-groups`, `stop-accrual`, or `filing` for all three.",
        "They round remaining life to 0.01 year, make equal life groups yearly, and accrue "
        "nothing on an over-reserved account.",
        repeats=True,
    ),
    Flag(
        "amortise",
        "YEARS",
        "Spread the reserve imbalance over so many years (default: the remaining life).",
        "The result stands beside the remaining-life accrual, and does not change it.",
    ),
    Flag("forecast", "YEARS", "Forecast retirements for so many years (default: 10)."),
)
