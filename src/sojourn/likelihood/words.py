"""Limits and checks, in sentences."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sojourn.inference.check import TAILS
from sojourn.inference.intervals import Estimate, Request
from sojourn.inference.limit import NORMAL
from sojourn.inference.profile import End
from sojourn.report.document import Doubt
from sojourn.report.text import number

TOLERATED = 0.3  # how far a tail's rate may be from its promise, as a share of it
METHOD_WORDS = {"wald": "Wald", "lr": "likelihood-ratio"}

Row = dict[str, Any]


def limits_in_words(row: Mapping[str, Any], request: Request, digits: int = 5) -> str:
    """Such as "95% Wald limits 1.2 to 3.4", for a row of a table of estimates."""
    ends, method = _ends(row, request, digits), METHOD_WORDS.get(row["interval"], row["interval"])
    if len(ends) == 2:
        return f"{100 * request.level:.10g}% {method} limits {ends['lower']} to {ends['upper']}"
    if not ends:
        return "no finite limit"
    ((side, figure),) = ends.items()
    return f"a one-sided {100 * (1 - request.tail):.10g}% {method} {side} limit of {figure}"


def ends_in_words(row: Mapping[str, Any], request: Request, digits: int = 5) -> str:
    """Such as "1.2 to 3.4" or "at least 1.2", where the level and method go without saying."""
    ends = _ends(row, request, digits)
    if len(ends) == 1:
        return f"at least {ends['lower']}" if "lower" in ends else f"at most {ends['upper']}"
    return " to ".join(ends.values()) or "no finite limit"


def _ends(row: Mapping[str, Any], request: Request, digits: int) -> dict[str, str]:
    """The limits that were asked for and found, by side."""
    return {
        side: number(row[side], digits)
        for side in ("lower", "upper")
        if request.side in ("both", side)
        and row.get(f"{side}_status", "ok") == "ok"
        and math.isfinite(row[side])
    }


def interval_notes(named: Iterable[tuple[str, Estimate]]) -> list[str]:
    """Sentences on limits that do not exist or were not found, and on samples left out."""
    ends = [
        (f"the {side} limit of {name}", limit)
        for name, estimate in named
        for side, limit in (("lower", estimate.lower), ("upper", estimate.upper))
        if limit is not None
    ]
    unbounded, failed = (
        "; ".join(name for name, limit in ends if limit.status == status)
        for status in (End.UNBOUNDED, End.FAILED)
    )
    notes: list[str] = []
    if unbounded:
        notes.append(
            f"The data rule out no value on one side, so these are unbounded: {unbounded}."
        )
    if failed:
        notes.append(Doubt(f"The search did not find {failed}. Try another --interval."))
    worst = max((limit for _, limit in ends), key=lambda limit: limit.left_out, default=None)
    if worst is not None and worst.left_out:
        notes.append(
            f"Up to {worst.left_out:,} of the {worst.simulated:,} samples simulated for a limit "
            "had no estimate. They are left out, since your own data have one."
        )
    return notes


def verdict(rows: Sequence[Mapping[str, Any]], copies: int, request: Request) -> str:
    """A plain sentence on which method to trust for this design."""
    promise = request.tail
    usable = max(copies * (1 - max(row["no_estimate"] for row in rows)), 1.0)
    noise = math.sqrt(promise * (1 - promise) / usable)
    if noise > promise / 3:
        enough = math.ceil(10 * (1 - promise) / promise * copies / usable / 100) * 100
        return f"{copies:,} samples are too few to say which method to trust: use --check {enough}."
    rates: dict[str, list[float]] = {}
    for row in rows:
        measured = [row[name] for name in TAILS.values() if not math.isnan(row[name])]
        rates.setdefault(row["interval"], []).extend(measured)
    worst = {
        method: max(each, key=lambda rate: abs(rate - promise))
        for method, each in rates.items()
        if each
    }
    if not worst:
        return Doubt("No method gave limits on the simulated samples, so trust none of them here.")
    # The worst of many rates strays by chance, so the allowance grows with their number.
    chance = -NORMAL.inv_cdf(0.025 / max(map(len, rates.values()))) * noise
    ranked = sorted(worst, key=lambda method: sum((rate - promise) ** 2 for rate in rates[method]))
    kept = [m for m in ranked if abs(worst[m] - promise) <= max(TOLERATED * promise, chance)]
    listing = ", ".join(f"{method} {worst[method]:.1%}" for method in ranked)
    evidence = f"where each limit should miss {promise:.1%} of the time, the worst rates were"
    if kept:
        others = " or ".join(kept[1:])
        also = f" (this check finds no clear fault in {others} either)" if others else ""
        sentence = f"Trust {kept[0]} limits here{also}: {evidence} {listing}."
        shown_fails = request.method in worst and request.method not in kept
        return Doubt(sentence) if shown_fails else sentence
    advice = "treat all limits as rough" if "calibrated" in worst else "use --interval calibrated"
    return Doubt(f"No method checked keeps its promise here, so {advice}: {evidence} {listing}.")
