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
NO_LIMIT = {"unbounded": "unbounded", "failed": "not found", "no_estimate": "not found"}

Row = dict[str, Any]


def limits_in_words(row: Mapping[str, Any], request: Request, digits: int = 5) -> str:
    """Such as "95% Wald limits 1.2 to 3.4", for a row of a table of estimates."""
    method = f"{100 * request.level:.10g}% {METHOD_WORDS.get(row['interval'], row['interval'])}"
    if request.side == "both":
        return f"{method} limits {ends_in_words(row, request, digits)}"
    return f"a one-sided {method} {request.side} limit of {_end(row, request.side, digits)}"


def ends_in_words(row: Mapping[str, Any], request: Request, digits: int = 5) -> str:
    """Such as "1.2 to 3.4" or "at least 1.2", where the level and method go without saying."""
    lower, upper = _end(row, "lower", digits), _end(row, "upper", digits)
    one_sided = {"lower": f"at least {lower}", "upper": f"at most {upper}"}
    return one_sided.get(request.side, f"{lower} to {upper}")


def _end(row: Mapping[str, Any], side: str, digits: int) -> str:
    if row[side] == 0 and row.get(f"{side}_status") == "unbounded":
        return "0"
    return NO_LIMIT.get(row.get(f"{side}_status", "ok")) or number(row[side], digits)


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
        return f"{copies:,} copies are too few to say which method to trust: use --check {enough}."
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
        return Doubt("No method gave limits on the simulated copies, so trust none of them here.")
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
