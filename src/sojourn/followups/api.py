"""`sojourn followup`."""

from collections.abc import Sequence
from typing import Unpack

from sojourn.command import LEVEL, command
from sojourn.errors import InputError
from sojourn.followups.data.columns import ENTRIES, Call
from sojourn.followups.data.subjects import read_study
from sojourn.followups.model.designs import (
    DESIGNS,
    RATES,
    Recording,
)
from sojourn.followups.quantities import fit_rates
from sojourn.followups.result import FollowupResult, refuse_methods
from sojourn.inference.intervals import Request
from sojourn.keywords.catalogue import declaration
from sojourn.keywords.types import (
    Data,
    Entry,
    FollowupDesign,
    Interval,
    Intervals,
    Options,
    Rate,
    Side,
)
from sojourn.likelihood.request import changed, read_check
from sojourn.reading import read_table
from sojourn.reading.arguments import choice, items, number
from sojourn.result import SEED


@command(declaration("followup"))
def followup(
    data: Data,
    *,
    design: FollowupDesign,
    duration: float | None = None,
    entry: Entry | str | None = None,
    zero: Rate | Sequence[Rate] | None = None,
    state: str | None = None,
    recoveries: str | None = None,
    time: str | None = None,
    time_sick: str | None = None,
    time_healthy: str | None = None,
    count: str | None = None,
    interval: Interval | None = None,
    side: Side = "both",
    replications: int | None = None,
    check: int | None = None,
    check_interval: Intervals | None = None,
    level: float = LEVEL,
    seed: int = SEED,
    **options: Unpack[Options],
) -> FollowupResult:
    """Rates of death, recovery, relapse and loss from the records of one of Høyland's designs.

    The data have a row for each subject or group, or else the totals `subjects`, `deaths`,
    `recoveries`, `relapses` and `losses`.

    Returns
    -------
    FollowupResult
        The rates, with their limits.

    Examples
    --------
    >>> study = sojourn.followup("examples/followup_subjects.csv", design="III", duration=3)
    >>> study.tables["rates"]["rate"].tolist()
    ['death', 'recovery', 'relapse', 'loss']
    """
    chosen = DESIGNS[choice(design, DESIGNS, "--design")]
    columns = {"state": state, "recoveries": recoveries, "time": time, "count": count}
    columns |= {"time_sick": time_sick, "time_healthy": time_healthy}
    named = {keyword: name for keyword, name in columns.items() if name is not None}
    call = Call(chosen, _duration(chosen, duration), _entry(chosen, entry), _free(zero), named)
    request = Request("wald" if chosen.kind == "transfers" else "lr")
    request = changed(
        request, interval=interval, level=level, side=side, replications=replications, seed=seed
    )
    checking = read_check(check, check_interval)
    refuse_methods(call, request, checking)

    table = read_table(data, options)
    observed = read_study(table, call)
    own = {"_fit": fit_rates(observed.model, observed.unit), "_observed": observed, "_asked": call}
    return FollowupResult(table.snapshot, request, checking, **own)._settled()


def _duration(design: Recording, duration: object) -> float | None:
    if duration is not None:
        return number(duration, "--duration", above=1e-100, below=1e100)
    if design.kind != "complete":
        raise InputError(
            f"Design {design.name} needs --duration, the length of the study in the unit of time "
            "that the rates should have."
        )
    return None


def _entry(design: Recording, entry: object) -> str:
    if entry is None:
        return "uniform" if design.staggered else "fixed"
    word = str(entry).strip().casefold()
    if design.staggered and word != "uniform":
        twin = {"A": "II", "D": "IV"}.get(design.name, "III")
        raise InputError(
            f"Design {design.name} is for uniform entry. With --entry {entry}, use --design {twin}."
        )
    return word if word in ENTRIES else str(entry)


def _free(zero: object) -> tuple[int, ...]:
    names = {choice(name, RATES, "--zero") for name in items(zero)}
    if "recovery" in names:  # no one is ever healthy
        names |= {"relapse", "loss"}
    if len(names) == len(RATES):
        raise InputError("--zero leaves no rate to estimate.")
    return tuple(index for index, name in enumerate(RATES) if name not in names)
