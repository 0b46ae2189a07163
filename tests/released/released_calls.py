"""Calls written against commit 1149b73, and what a program can see of their results.

`python tests/released/released_calls.py` prints what the installed sojourn gives. `pinned.json`
is that output at commit 1149b73, and is never written again.
"""

import contextlib
import inspect
import io
import json
import math
import shlex
from functools import reduce
from pathlib import Path

import pandas as pd

import sojourn
from sojourn.cli.app import main
from sojourn.passages import Process

FILES = Path(__file__).parent / "files"
EXAMPLES = Path(__file__).parents[2] / "examples"
COMMANDS = [
    *("fit", "table", "states", "followup", "passage", "study", "examples"),
    *("plan test", "plan followup"),
    *("plant aged", "plant unaged", "plant accrual", "plant simulate"),
]

MOTORS = 'fit @motors.csv --time hours --event failed --formula "arrhenius(celsius)"'
FANS = "fit @fans.csv --time hours --event failed"
MODES = 'fit @capacitors_simulated.csv --time hours --mode mode --formula "arrhenius(celsius)"'
LIVER = "states @liver_visits.csv --time years --exact dead --state-set alive=mild,severe"
PUMPS = "passage @pumps_simulated.csv --id pump --time months --times 12,24,48"
WHITE = "table @white_appendix_c.csv"
SUBJECTS = "followup @followup_subjects.csv --duration 3"
RATES = "--death 0.2 --recovery 0.6 --relapse 0.4 --loss 0.1 --duration 3"
LEDGER = "@plant_ledger_simulated.csv"
FEW = "--replications 4 --workers 1"

# Every number of these is pinned. @ marks an example, and % a file that was stored then.
EXACT = [
    f"{MOTORS} --at celsius=130 --quantile 0.1 --survival 20000 --mean",
    f"{MOTORS} --dist lognormal --at celsius=130 --interval wald --side lower --level 0.9",
    f"{FANS} --dist best --quantile 0.1",
    f"{FANS} --dist loglogistic --components 2 --mean",
    f"{FANS} --dist normal --survival 5000 --mean",
    f"{FANS} --dist frechet --mean",
    "fit @turbine_wheels.csv --time lower --upper upper --count count --survival 20 --mean",
    f"{MODES} --mode-dist dielectric=lognormal --at celsius=85 --quantile 0.1 --survival 9000",
    f"{MODES} --at celsius=135 --mean --incidence 2000 --share --interval wald",
    f"{MODES} --at celsius=85 --without seal --mode-dist seal=best",
    WHITE,
    f"{WHITE} --weights likelihood --law weibull,linear,makeham --at 10",
    "table @fans.csv --time hours --event failed --grid 2000 --weights likelihood --interval wald",
    f"{LIVER} --horizon 5",
    f"{LIVER} --formula age --transition-formula mild:severe=arm --at age=60,arm=drug",
    "states @ward_paths.csv --time days --exact all --horizon 7 --to icu --interval lr",
    f"{SUBJECTS} --design III",
    f"{SUBJECTS} --design IV --side upper",
    "followup @followup_totals.csv --design I --duration 3",
    "followup @followup_staggered.csv --design C --duration 3",
    f"{PUMPS} --interval wald --quantile 0.25",
    f"{PUMPS} --method parametric,markov --dist repair:running=lognormal --interval lr",
    f"plan followup {RATES} --visits 3",
    "plan test %capacitor_plan.toml --replications 0",
    "plan test %named_plan.toml --replications 0",
    f"plant aged {LEDGER} --only poles --rolling 10 --compare 48-R1.5",
    "plant unaged @plant_unaged_simulated.csv --band 1991-2020",
    "plant accrual @plant_vintages_simulated.csv --curve 42-R2 --as-of 2020 --reserve 560000",
    "study %hoyland-1967.toml --experiment staggered --replications 0",
]
# Of these, the keys and the values that no random number touches.
SIMULATED = [
    f"{FANS} --quantile 0.1 --interval calibrated --replications 99 --check 20 --check-interval lr",
    f"{FANS} --interval bootstrap --replications 99",
    f"{WHITE} --weights likelihood --law weibull --check 20",
    f"{LIVER} --check 4 --check-interval wald",
    f"{SUBJECTS} --design II --interval bootstrap --replications 99 --check 20 --check-interval lr",
    f"{PUMPS} --replications 99",
    "plan test %capacitor_plan.toml --replications 20",
    "plant simulate --curve 42-R2 --years 2000-2020",
    *(f"study %{name}_study.toml {FEW}" for name in ("weibull", "states", "inspected")),
    *(f"study %{name}.toml {FEW}" for name in ("sidik-1979", "white-1977", "kim-1987")),
    f"study %baklizi-1997.toml {FEW} --method wald,lr",
]
UNSIMULATED = {"estimate", "truth", "true", "value", "name", "quantity", "method", "loglik"}
ROWS_KEPT = 12


def printed(words):
    output = io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.suppress(SystemExit):
        main(words)
    return output.getvalue()


def result_of(line):
    folders = {"@": EXAMPLES, "%": FILES}
    words = [str(folders[w[0]] / w[1:]) if w[0] in folders else w for w in shlex.split(line)]
    content = json.loads(printed([*words, "--json"]))
    exact = line in EXACT
    return {
        "keys": {key: type(value).__name__ for key, value in content.items()},
        "format": content["format"],
        "summary": _kept(content["summary"], exact),
        "tables": {name: _table(rows, exact) for name, rows in content["tables"].items()},
    }


def interface_of(command):
    function = reduce(getattr, command.split(), sojourn)
    words = printed([*command.split(), "--help"]).replace("│", " ").splitlines()
    flags = [line.split()[0] for line in words if line.startswith("  --")]
    return {"keywords": _keywords(function), "flags": dict.fromkeys(flags, True)}


def objects():
    """What the members of the objects take, and give."""
    life = {"time": "hours", "formula": "arrhenius(celsius)", "at": {"celsius": 130}}
    motors = sojourn.fit(EXAMPLES / "motors.csv", event="failed", **life)
    modes = sojourn.fit(EXAMPLES / "capacitors_simulated.csv", mode="mode", interval="wald", **life)
    ward = sojourn.states(EXAMPLES / "ward_paths.csv", time="days", exact="all")
    process = Process(
        [
            {"from": 1, "to": 2, "dist": "weibull", "shape": 2, "scale": 3},
            {"from": 1, "to": 0, "dist": "lognormal", "location": 1, "sigma": 0.5},
            {"from": 2, "to": 1, "dist": "hypoexponential", "rates": [2, 3]},
        ],
        start=1,
        to=0,
    )
    exact = {
        "parameters": motors.parameters("wald", level=0.9, side="upper"),
        "quantile": motors.quantile([0.1, 0.5], [{"celsius": 150}, "celsius=170"], "lr"),
        "survival": motors.survival(t=9000, at=pd.DataFrame({"celsius": [140, 160]})),
        "mean": motors.mean(),
        "without": modes.quantile(p=0.1, without="seal"),
        "incidence": modes.incidence(3000),
        "share": modes.share(),
        "rates": ward.rates(interval="lr"),
        "sojourns": ward.sojourns(level=0.9),
        "probabilities": ward.probabilities(horizon=7),
        "occupancy": ward.occupancy([7, math.inf]),
        "passages": ward.passages(),
        "prevalence": ward.prevalence([2, 5]),
    }
    simulated = {
        "bootstrap": motors.bootstrap(5, seed=2),
        "bootstrap of modes": modes.bootstrap(replications=5),
        "bootstrap of states": ward.bootstrap(5),
        "check": motors.check(20, "wald"),
        "check of states": ward.check(20, interval=["wald"]),
        "simulate": process.simulate(5, censor=4, seed=3),
    }
    frames = {
        name: _table(
            json.loads(frame.to_json(orient="records", double_precision=15)), name in exact
        )
        for name, frame in (exact | simulated).items()
    }
    frames["simulate"]["rows"] = "any"
    return {
        "exports": {name: dict.fromkeys(home.__all__, True) for name, home in _homes().items()},
        "members": {type(each).__name__: _members(each) for each in (motors, ward, process)},
        "frames": frames,
        "loglik": [motors.loglik, modes.loglik, ward.loglik],
        "process": process.survival([1, 4]).tolist(),
    }


def _homes():
    return {name: getattr(sojourn, name) for name in ("plan", "plant", "passages")} | {"": sojourn}


def _members(instance):
    names = [name for name in dir(type(instance)) if not name.startswith("_")]
    members = {name: getattr(type(instance), name) for name in names}
    return {name: _keywords(each) if callable(each) else {} for name, each in members.items()}


def _keywords(function):
    """Each default; and the place of an argument that may be given without its name."""
    found = {}
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind != each.VAR_KEYWORD:
            found[each.name] = {} if each.default is each.empty else {"default": each.default}
        if each.kind == each.POSITIONAL_OR_KEYWORD:
            found[each.name]["place"] = place
    return found


def _table(rows, exact):
    """The number of rows, and some of them from all over the table."""
    step = max(1, math.ceil(len(rows) / ROWS_KEPT))
    kept = [_kept(row, exact) for row in rows[::step]]
    columns = {name: [row[name] for row in kept] for name in (kept[0] if kept else ())}
    return {
        "rows": len(rows) if exact else "any",
        "columns": columns if exact else _firsts(columns),
    }


def _firsts(columns):
    return {name: "any" if "any" in values else values for name, values in columns.items()}


def _kept(row, exact):
    return {
        key: _rounded(value) if exact or key in UNSIMULATED else "any" for key, value in row.items()
    }


def _rounded(value):
    return float(f"{value:.9g}") if isinstance(value, float) else value


if __name__ == "__main__":
    content = {
        "interfaces": {command: interface_of(command) for command in COMMANDS},
        "results": {line: result_of(line) for line in EXACT + SIMULATED},
        "objects": objects(),
    }
    parts = (
        f"{json.dumps(name)}: {{\n"
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        + "\n}"
        for name, part in content.items()
    )
    print("{\n" + ",\n".join(parts) + "\n}")
