"""The papers' studies against independent runs of them. benchmarks/study_papers.py uses it too.

Each function gives ours minus the reference for every cell, in standard errors of that difference.
"""

import tomllib

import numpy as np
import pandas as pd

import sojourn
from sojourn.studies.api import PAPERS

KIM_METHODS = ["binomial", "normal", "mle", "jackknife", "bootstrap"]


def paper(name):
    return tomllib.loads((PAPERS / f"{name}.toml").read_text("utf-8"))


def gap(ours, theirs, variance, count, their_count, last_digit):
    error = np.sqrt(variance * (1 / count + 1 / their_count) + last_digit**2 / 12)
    return (ours - theirs) / error


def tail_gaps(both, their_count):
    count = both["replications"] * (1 - both["failed"])
    for tail in "too_high", "too_low":
        ours, theirs = both[tail], both[f"{tail}_reference"]
        pooled = (ours * count + theirs * their_count) / (count + their_count)
        yield gap(ours, theirs, pooled * (1 - pooled), count, their_count, 1e-4)


def joined(ours, reference, keys):
    both = ours.merge(reference, on=keys, suffixes=("", "_reference"), validate="1:1")
    assert len(both) == len(reference)
    return both


def baklizi(folder, **keywords):
    """With both clocks; the shipped file has the one that meets the printed tables."""
    study = paper("baklizi-1997")
    del study["printed"]
    study["grid"] |= {"censoring": ["fixed", "uniform", "exponential"]}
    study["grid"]["clock"], study["censoring"]["clock"] = ["common", "per_unit"], "$clock"
    ours = sojourn.study(study, method=["wald", "lr"], **keywords).tables["performance"]
    reference = pd.read_csv(folder / "baklizi_error_rates.csv")
    reference["share"] = reference["censored_share"]
    reference["quantity"] = reference["parameter"].map({"beta0": "Intercept", "beta1": "z"})
    both = joined(ours, reference, ["n", "share", "censoring", "clock", "method", "quantity"])
    return pd.concat(tail_gaps(both, 100_000))


def kim(folder, **keywords):
    keywords |= {"experiment": "coverage", "method": KIM_METHODS, "level": 0.9}
    ours = sojourn.study("kim-1987", **keywords).tables["performance"]
    reference = pd.read_csv(folder / "kim_coverage.csv")
    reference["stay"] = reference["model"]
    reference["theta"] = np.where(reference["theta"] == 0.5, "1/2", "2/3")
    reference["quantity"] = [f"log_survival({time:g})" for time in reference["time"]]
    both = joined(ours, reference, ["stay", "theta", "n", "method", "quantity"])
    lengths = both["mean_length"], both["mean_length_reference"], both["sd_length"] ** 2
    return pd.concat([*tail_gaps(both, 20_000), gap(*lengths, both["replications"], 20_000, 1e-4)])


def sidik(folder, **keywords):
    """Also the largest relative difference of an asymptotic variance."""
    tables = sojourn.study("sidik-1979", experiment=["A", "B"], method="mle", **keywords).tables
    cell = ["experiment", "mode2", "n", "design"]
    ours = tables["performance"].merge(tables["settings"], on=cell, suffixes=("", "_drawn"))
    reference = pd.read_csv(folder / "sidik_experiments.csv")
    names = {"beta1": "1: Intercept", "beta2": "1: z", "sigma": "1: sigma"}
    reference["quantity"], reference["mode2"] = (
        reference.parameter.map(names),
        reference.mode2_location,
    )
    for table in ours, reference:
        table["cell"] = [
            row.design if row.experiment == "B" else f"{row.mode2} {row.n}"
            for row in table.itertuples()
        ]
    both = joined(ours, reference, ["cell", "quantity"])
    count, theirs = both["replications"], 40_000 * both["share_kept"]
    gaps = [
        gap(
            both[name],
            both[f"{name}_reference"],
            both[f"{name}_mc_error"] ** 2 * count,
            count,
            theirs,
            digit,
        )
        for name, digit in (
            ("mean", 1e-4),
            ("variance", 10 ** np.floor(np.log10(both["variance"]) - 2)),
        )
    ]
    kept, drawn = both["share_kept"].clip(upper=0.9995), both["replications_drawn"]
    shares = gap(1 - both["rejected"], both["share_kept"], kept * (1 - kept), drawn, 40_000, 1e-3)
    exact = both["asymptotic_variance"] / both["asymptotic_variance_reference"] - 1
    return pd.concat([*gaps, shares[both["quantity"] == "1: sigma"]]), exact.abs().max()


def white(**keywords):
    """His Tables 2 to 13: the comparison, with no limits or lives worked out."""
    study = paper("white-1977")
    tables = study["experiments"][0]
    tables["quantities"] = {"parameters": "$law.parameters"}
    for law in tables["grid"]["law"].values():
        law["parameters"] = ["lambda0", "lambda1"][: len(law["lambdas"])]
    tables["methods"] = [each | {"interval": "none"} for each in tables["methods"][:9]]
    return sojourn.study(study, experiment="tables", **keywords).tables["comparison"]
