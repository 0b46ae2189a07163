"""`sojourn plan test`."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from sojourn.command import LEVEL, command
from sojourn.inference.intervals import Request
from sojourn.keywords.catalogue import declaration
from sojourn.keywords.types import OutputOptions
from sojourn.limits import REPLICATIONS
from sojourn.plan.life_tests import plots
from sojourn.plan.life_tests.allocation import best_shares, best_units
from sojourn.plan.life_tests.data import Candidate, Plan, read_plan
from sojourn.plan.life_tests.figures import Figures, Life, criterion, life_name, lives_at_use
from sojourn.reading.arguments import number, whole
from sojourn.reading.toml_file import Settings
from sojourn.report.document import Document, Doubt, Draw
from sojourn.report.text import counted
from sojourn.report.text import number as figure
from sojourn.result import SEED, Result

RISKY = 0.05  # a chance of no estimate that gets a warning
ROUGH = 1.5  # a simulated variance this many times the large-sample one gets a warning


@command(declaration("plan test"))
def test(
    file: Settings,
    *,
    precision: float = 0.2,
    replications: int = 2000,
    level: float = LEVEL,
    seed: int = SEED,
    **options: Unpack[OutputOptions],
) -> Result:
    """What each candidate design of a life test would tell, if the planning values are true.

    Returns
    -------
    Result
        The tables are `designs`, `variances`, `failures` and `allocation`.

    Examples
    --------
    >>> plan = sojourn.plan.test("examples/capacitor_plan.toml", replications=0)
    >>> plan.summary["use"]
    'celsius=85'
    """
    precision = number(precision, "--precision", above=1e-9, below=1e9)
    replications = whole(replications, "--replications", least=0, most=REPLICATIONS.most)
    plan = read_plan(file)
    lives = lives_at_use(plan)
    allocation, better = _allocate(plan, lives)
    figures = [
        Figures(plan, each, lives, replications, seed) for each in (*plan.candidates, *better)
    ]
    deviate = Request(level=level).deviate
    tables = {
        "designs": pd.DataFrame(_overview(each, precision, deviate) for each in figures),
        "variances": pd.DataFrame(row for each in figures for row in each.rows()),
        "failures": pd.DataFrame(row for each in figures for row in _failures(each)),
    }
    summary: dict[str, Any] = {"modes": len(plan.modes), "replications": replications}
    charts: dict[str, Draw] = {}
    if lives:
        life = float(plan.at_use[0].law.time(np.array(lives[0].value)))
        summary |= {"use": plan.use, "quantile": plan.quantile, "life": life}
        summary |= {"precision": precision, "level": level}
        charts["designs"] = partial(
            plots.designs,
            tables["designs"],
            life_name(plan),
            summary,
            plan.at_use[0].law.positive,
        )
    if allocation:
        tables["allocation"] = pd.DataFrame(allocation)
    charts["failures"] = partial(plots.failures, tables["failures"])
    finding = _finding(plan, tables["designs"], precision, level)
    notes = _notes(plan, figures, bool(better))
    return Result(Document(plan.title, finding, summary, tables, notes, charts), [plan.source])


test.__test__ = False  # type: ignore[attr-defined]  # or pytest collects it from a user's module


def _allocate(plan: Plan, lives: Sequence[Life]) -> tuple[list[dict[str, Any]], list[Candidate]]:
    """Each design's best allocation; and as designs, those that are not among the candidates."""
    rows: list[dict[str, Any]] = []
    known = list(plan.candidates)
    for candidate in plan.candidates if lives else ():
        given = candidate.experiment.units
        spread = candidate.with_units("", np.ones_like(given))
        if len(given) == 1 or math.isinf(Figures(plan, spread, [], 0, 0).variance(lives[0])):
            continue
        wanted = criterion(candidate.experiment, lives[0])
        shares = best_shares(wanted)
        units = best_units(wanted, shares, given)
        rows += [
            {
                "design": candidate.name,
                "at": at,
                "units": n,
                "best_share": share,
                "best_units": best,
            }
            for at, n, share, best in zip(
                candidate.levels, given, shares.round(4), units, strict=True
            )
        ]
        best = candidate.with_units(f"{candidate.name} (best allocation)", units)
        if not any(_same(best, other) or other.name == best.name for other in known):
            known.append(best)
    return rows, known[len(plan.candidates) :]


def _same(one: Candidate, other: Candidate) -> bool:
    first, second = one.experiment, other.experiment
    return (
        one.levels == other.levels
        and np.array_equal(first.units, second.units)
        and np.array_equal(first.stop, second.stop)
    )


def _overview(figures: Figures, precision: float, deviate: float) -> dict[str, Any]:
    experiment, lost = figures.experiment, figures.no_estimate()
    units = int(experiment.units.sum())
    failures = sum(
        experiment.expected_failures(mode).sum() for mode in range(len(experiment.modes))
    )
    row = {"design": figures.candidate.name, "units": units, "expected_failures": failures}
    if figures.lives:
        life = figures.lives[0]
        width = np.float64(deviate * math.sqrt(figures.variance(life)))
        with np.errstate(all="ignore"):
            if experiment.modes[0].law.positive:
                row["precision"], wanted = np.expm1(width), math.log1p(precision)
            else:
                row["precision"], wanted = width / abs(life.value), precision * abs(life.value)
            row["units_needed"] = np.ceil(units * (width / wanted) ** 2)
    error = math.sqrt(lost * (1 - lost) / max(figures.replications, 1))
    return row | {"no_estimate": lost, "no_estimate_mc_error": error}


def _failures(figures: Figures) -> list[dict[str, Any]]:
    candidate, experiment = figures.candidate, figures.experiment
    stops = np.full(len(experiment.units), experiment.stop)
    return [
        {
            "design": candidate.name,
            "at": at,
            "units": experiment.units[level],
            "stop": stops[level],
            "mode": name,
            "expected_failures": experiment.expected_failures(mode)[level],
        }
        for level, at in enumerate(candidate.levels)
        for mode, name in enumerate(figures.plan.modes)
    ]


def _finding(plan: Plan, designs: pd.DataFrame, precision: float, level: float) -> str:
    if not plan.at_use:
        return f"The variances of the parameters in {counted(len(designs), 'design')} follow."
    given = designs.iloc[: len(plan.candidates)]
    if np.isinf(given["units_needed"]).all():
        return f"No design given can determine the {life_name(plan)}."
    best = given.loc[given["units_needed"].idxmin()]
    lead = "Design '{}'" if len(given) == 1 else "Of the designs given, '{}' needs fewest units. It"
    lost = best["no_estimate"]
    risk = f" But {lost:.0%} of its simulated runs gave no estimate." if lost > RISKY else ""
    return (
        f"{lead.format(best['design'])} puts the upper {100 * level:g}% limit of the "
        f"{life_name(plan)} about {figure(100 * best['precision'], 2)}% above the estimate with "
        f"{counted(best['units'], 'unit')}; "
        f"{100 * precision:g}% takes {figure(best['units_needed'])}.{risk}"
    )


def _notes(plan: Plan, figures: Sequence[Figures], allocated: bool) -> list[str]:
    notes = [
        "All figures take the planning values as true: try others that you think plausible. "
        "`variance` is for the whole design and holds in large samples; `normal_variance` is "
        "Sidik's approximation, which ignores suspensions and the other modes."
    ]
    if not plan.at_use:
        notes.append("Give a table [use] to compare the designs by the life at the use stress.")
    for each in figures:
        notes += map(Doubt, _warnings(each))
    if allocated:
        notes.append(
            "A best allocation trusts the formulas, and may leave too few levels to check them."
        )
    return notes


def _warnings(figures: Figures) -> list[str]:
    notes, design = [], f"Design '{figures.candidate.name}'"
    for mode, name in enumerate(figures.plan.modes):
        of = f" of mode '{name}'" if len(figures.plan.modes) > 1 else ""
        missed = np.isinf(figures.experiment.variances(mode))
        if missed.any():
            terms = ", ".join(np.array(figures.experiment.modes[mode].names)[missed])
            notes.append(f"{design} cannot determine {terms}{of}: too few levels give failures.")
        elif (lost := figures.no_estimate(mode)) > RISKY:
            notes.append(f"{design} gave no estimate{of} in {lost:.0%} of the simulated runs.")
    if figures.lives:
        row = figures.rows()[-len(figures.lives)]
        if row["simulated_variance"] > ROUGH * row["variance"]:
            notes.append(
                f"{design} is too small for the large-sample variance of the life: the simulated "
                f"one is {figure(row['simulated_variance'] / row['variance'], 2)} times as large."
            )
    return notes
