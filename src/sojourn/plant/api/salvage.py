"""`sojourn plant salvage`: removal cost and salvage as percentages of retirements."""

from dataclasses import replace
from typing import Unpack

from sojourn.command import LEVEL, command
from sojourn.errors import NotEstimableError
from sojourn.keywords.catalogue import declaration
from sojourn.keywords.types import Data, Labelled, Numbers, Options, Years
from sojourn.plant.data.entries import TypeCodes
from sojourn.plant.data.headers import Headers
from sojourn.plant.data.inputs import place, read_band
from sojourn.plant.data.ledger import Ledger, LedgerFlags
from sojourn.plant.data.salvage import ROLES, SalvageRecord, read_salvage, salvage_in_ledger
from sojourn.plant.result.accounts import Name, study_accounts, with_notes
from sojourn.plant.result.forms import exhibit_forms
from sojourn.plant.result.salvage import ROLLING, analyse_salvage, overall, salvage_finding
from sojourn.reading import read_table
from sojourn.reading.arguments import items, whole
from sojourn.report.document import Document
from sojourn.result import SEED, Result


@command(declaration("plant salvage"))
def salvage(
    data: Data,
    *,
    year: str = "year",
    retirements: str = "retirements",
    removal: str = "removal",
    salvage: str = "salvage",
    vintage: str = "vintage",
    type: str = "type",
    amount: str = "amount",
    type_codes: TypeCodes | None = None,
    account: str | None = None,
    only: Labelled | None = None,
    band: Years | None = None,
    rolling: Numbers | None = None,
    level: float = LEVEL,
    seed: int = SEED,
    **options: Unpack[Options],
) -> Result:
    """Set the cost of removal and gross salvage against retirements, by year and over bands.

    The data have `year`, `retirements`, `removal` and `salvage`, or are a ledger with entries of
    those types. Every percentage is a ratio of sums.

    Returns
    -------
    Result
        The tables are `salvage` and `bands`.

    Examples
    --------
    >>> poles = sojourn.plant.salvage("examples/plant_salvage_simulated.csv", only="poles")
    >>> percent = poles.summary["net_salvage_percent"]
    """
    wanted = read_band(band, "--band")
    widths = sorted({whole(width, "--rolling") for width in items(rolling)}) or ROLLING
    table, reading = read_table(data, options), LedgerFlags(vintage, year, type, amount, type_codes)
    records: dict[Name, SalvageRecord | None]
    if reading.describe(table) and not Headers(table).has("removal", removal):
        ledger = Ledger(table, reading, account, only, accounts_expected=True)
        table = ledger.table
        records = {name: salvage_in_ledger(ledger.entries(name)) for name in ledger.names}
    else:
        reading.refuse_for(table)
        table, _, found = read_salvage(table, (year, retirements, removal, salvage), account, only)
        records = dict(found)

    def study(name: Name) -> Document:
        record, where = records[name], place(table, name)
        if record is None:
            raise NotEstimableError(
                f"{where} has no entry of the type removal or salvage. Name their codes by "
                "--type-codes."
            )
        return analyse_salvage(record, wanted, widths, where)

    document = study_accounts(list(records), study)
    if "accounts" in document.tables:
        sums = overall(document.tables["salvage"][list(ROLES[1:])].to_numpy().T)
        summary = {**document.summary, **sums}
        count = summary["accounts"] - summary["accounts_without_result"]
        scope = f"in {count:,} of {summary['accounts']:,} accounts together"
        document = replace(document, summary=summary, finding=salvage_finding(summary, scope))
    document = replace(document, forms=exhibit_forms(document.summary["retirements"]))
    return Result(with_notes(document, table.notes, []), [table.source])
