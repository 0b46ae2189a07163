"""The types of a ledger's entries, their codes, and the signs that the books give them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.errors import InputError, suggest
from sojourn.reading import Table
from sojourn.reading.arguments import definitions, items

POSTED = ("addition", "retirement", "transfer", "sale", "adjustment", "outlier", "balance")
TYPES = (*POSTED, "removal", "salvage", "ignore")
ADDITION, RETIREMENT, TRANSFER, SALE, ADJUSTMENT, OUTLIER, BALANCE = range(len(POSTED))
REMOVAL, SALVAGE, IGNORE = range(len(POSTED), len(TYPES))
_OTHER_NAMES = {
    "regular retirement": "retirement",
    "outlier retirement": "outlier",
    "closing balance": "balance",
    "ending balance": "balance",
    "cost of removal": "removal",
    "gross salvage": "salvage",
}
MOST_REVERSALS = 4  # in an account that has little else; more are its own way of writing

TypeCodes = str | list[str] | Mapping[str, str] | Mapping[int, str]


class Entries(NamedTuple):
    """Rows of a ledger. Retirements, outliers and sales are positive, and reversals negative."""

    vintage: Ints
    year: Ints
    kind: Ints
    amount: Floats

    def take(self, rows: Any) -> "Entries":
        return Entries(self.vintage[rows], self.year[rows], self.kind[rows], self.amount[rows])


def _kind(word: object) -> int | None:
    name = " ".join(str(word).casefold().replace("_", " ").split()).removesuffix("s")
    name = _OTHER_NAMES.get(name, name)
    return TYPES.index(name) if name in TYPES else None


def read_types(table: Table, column: str, type_codes: TypeCodes | None) -> Ints:
    labels = table.labels(column)
    kinds = [_kind(label) for label in labels.levels]
    for code, word in definitions(items(type_codes), "--type-codes", "0=retirement,9=addition"):
        if _kind(word) is None:
            raise InputError(f"--type-codes: '{word}' is no type of entry. {suggest(word, TYPES)}")
        if (place := labels.find(code)) is not None:
            kinds[place] = _kind(word)
    if unknown := [label for label, kind in zip(labels.levels, kinds, strict=True) if kind is None]:
        advice = suggest(unknown[0], TYPES)
        example = ",".join(f"{label}=TYPE" for label in unknown[:20])
        table.refuse(
            labels.codes == labels.levels.index(unknown[0]),
            column,
            f"is not a type of entry. {advice} Give the ledger's own codes as --type-codes "
            f"{example}.",
        )
    return np.array(kinds)[labels.codes]


def usual_sign(amounts: Floats, accounts: Ints) -> int:
    """The one sign with which a file writes these amounts; the other marks reversals.

    It is the sign of every account's total. Where those differ, it is that of most rows.
    """
    totals = np.bincount(accounts, np.nan_to_num(amounts))
    if not (totals < 0).any():
        return 1
    if not (totals > 0).any():
        return -1
    return 1 if np.count_nonzero(amounts > 0) > np.count_nonzero(amounts < 0) else -1


def looks_inverted(amounts: Floats) -> bool:
    """Whether an account has too many reversals, and too little else, for them to be that."""
    reversals, others = int((amounts < 0).sum()), int((amounts > 0).sum())
    return bool(np.nansum(amounts) < 0) and reversals > max(MOST_REVERSALS, others)
