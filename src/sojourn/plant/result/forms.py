"""How the figures of a depreciation study are printed."""

from sojourn.plant.data.support import BASIS_WORDS
from sojourn.plant.result.salvage import ROLLING
from sojourn.report.exhibits import Form

RATE, PERCENT, YEARS = Form(2, "share"), Form(1, "percent"), Form(1)

USUAL = {
    "basis": Form(words=BASIS_WORDS),
    **dict.fromkeys(("composite_rate", "whole_life_rate", "present_rate"), RATE),
    "terminal_share": RATE,
    **dict.fromkeys(("net_salvage_percent", "removal_percent", "salvage_percent"), PERCENT),
    **dict.fromkeys(("interim_salvage_percent", "terminal_salvage_percent"), PERCENT),
    **dict.fromkeys(("recent_net_salvage_percent", "past_salvage_percent"), PERCENT),
    **{f"net_salvage_percent_{years}": PERCENT for years in ROLLING},
}
AMOUNTS = (
    *("cost", "accrued", "reserve", "future", "annual", "whole_life_annual", "reserve_excess"),
    *("amortisation", "amortised_annual", "present_annual", "change", "annual_lower"),
    *("annual_upper", "exposed", "retired", "retirements", "removal", "salvage", "net_salvage"),
    *("terminal", "in_service"),
)
SMALL_TOTAL = 10_000  # under this, amounts keep their cents


def money_form(total: float) -> Form:
    return Form(0 if abs(total) >= SMALL_TOTAL else 2)


def exhibit_forms(total: float) -> dict[str, Form]:
    """With the fixed decimals of a filing, for a study of so much plant."""
    return {
        **USUAL,
        **dict.fromkeys(AMOUNTS, money_form(total)),
        **dict.fromkeys(("age", "life_lower", "life_upper", "overall_curve_life"), YEARS),
        **dict.fromkeys(("remaining_life", "average_life", "residual", "amount"), Form(2)),
        **dict.fromkeys(("surviving", "last_surviving"), RATE),
        "composite_remaining_life": YEARS,
        "retirement_ratio": Form(4),
    }
