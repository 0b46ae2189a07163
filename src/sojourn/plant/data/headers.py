"""The headers that accounting systems give to the columns of plant records."""

import re

from sojourn.reading import Table
from sojourn.report.document import Doubt

_USUAL = {
    "account": "account number|account no|account id|account code|acct|acct no|plant account|"
    "utility account|ferc account",
    "description": "account description|account name|account title",
    "vintage": "vintage year|installation year|install year|year installed|placement year|"
    "in service year",
    "year": "activity year|transaction year|experience year|accounting year|posting year",
    "type": "transaction code|transaction type|activity code|activity type|entry type|"
    "trans code|tran code|code",
    "amount": "transaction amount|activity amount|dollars",
    "cost": "original cost|surviving cost|surviving balance",
    "age": "age begin|age at begin of interval",
    "exposed": "exposures|exposure",
    "retired": "retirements",
    "retirements": "regular retirements|retired|retirement",
    "removal": "cost of removal|removal cost|cor",
    "salvage": "gross salvage",
}


def _letters(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.casefold())


def usual_header(table: Table, role: str) -> str | None:
    """The column named for this role, or else the only one with a usual header for it."""
    if table.has(role):
        return role
    known = set(map(_letters, _USUAL.get(role, "").split("|"))) - {""}
    found = [name for name in table.columns if _letters(name) in known]
    return found[0] if len(found) == 1 else None


class Headers:
    """Finds the columns of one table. A flag that was given is always followed."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._recognised: dict[str, str] = {}

    def has(self, role: str, given: str | None = None) -> bool:
        return given not in (None, role) or usual_header(self._table, role) is not None

    def column(self, role: str, given: str | None = None) -> str:
        if given not in (None, role):
            return str(given)
        found = usual_header(self._table, role) or role
        if found != role:
            self._recognised[role] = found
        return found

    def accounts(self, given: str | None, *, expected: bool = False) -> str | None:
        """The column of accounts. Ask for it last: it also notes what was recognised.

        A table that needs no other header recognised is pooled unless accounts are `expected`.
        """
        table, found = self._table, given or usual_header(self._table, "account")
        if found and not given and found != "account":
            if self._recognised or expected:
                self._recognised["account"] = found
            else:
                table.note(
                    Doubt(
                        f"Column '{found}' seems to hold accounts, but all rows are studied as "
                        f"one. To study each on its own, give --account '{found}'."
                    )
                )
                found = None
        if self._recognised:
            pairs = [f"'{name}' as {role}" for role, name in self._recognised.items()]
            table.note(f"Columns of {table.name} known by their headers: {', '.join(pairs)}.")
        return found
