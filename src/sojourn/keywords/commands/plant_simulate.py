from sojourn.keywords.common import OWN_CURVES, RESULT_FLAGS
from sojourn.keywords.flags import Command, Flag

COMMAND = Command(
    "plant simulate",
    "Simulate plant records from a known survivor curve.",
    {
        "Options": (
            Flag("curve", "LIFE-CURVE", "The true life and curve, such as `40-R2`. Required."),
            Flag(
                "years",
                "YEARS",
                "From the first vintage to the end of the record (default: 1950-2020).",
            ),
            Flag("units", "N", "Typical units added in the first year (default: 1000)."),
            Flag("growth", "PERCENT", "Yearly growth in units added (default: 2)."),
            Flag("unit_cost", "AMOUNT", "Cost of a unit in the first year (default: 1)."),
            Flag("inflation", "PERCENT", "Yearly growth in that cost (default: 0)."),
            Flag("sales", "PERCENT", "Share of the units sold each year (default: 0)."),
            Flag(
                "records_from",
                "YEAR",
                "Start the ledger here, with opening balances (default: the first year).",
            ),
            OWN_CURVES,
        ),
        "Result": RESULT_FLAGS,
    },
    None,
)
