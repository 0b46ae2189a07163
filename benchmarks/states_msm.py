"""The models of tests/reference/msm_models.json, timed beside R's msm at its defaults.

python benchmarks/states_msm.py [MODEL ...]

Times are CPU seconds from a data frame to the maximum and its covariance. Each model is fitted by
msm and then by sojourn. It needs ../shared/cases/states, and Rscript with msm.
"""

import subprocess
import sys
import time
from pathlib import Path

import sojourn

ROOT = Path(__file__).resolve().parents[1]
CASES = ROOT.parent / "shared/cases/states"
TIMES = 20

sys.path.insert(0, str(ROOT / "tests/multistate"))
from msm_cases import KEYWORDS, data_of  # noqa: E402

# The starting values are those of msm's manual and tests.
SETUP = """
suppressMessages(library(msm)); folder <- commandArgs(TRUE)[1]
cav <- read.csv(file.path(folder, "cav_full.csv")); fev <- read.csv(file.path(folder, "fev.csv"))
later <- subset(cav, firstobs == 0); later <- subset(later, ave(id, id, FUN = length) > 1)
two <- rbind(c(0, .25, 0, .25), c(.166, 0, .166, .166), c(0, .25, 0, .25), 0)
one <- rbind(c(0, .148, 0, .0171), c(0, 0, .202, .081), c(0, 0, 0, .126), 0)
e <- rbind(c(0, .1, 0, 0), c(.1, 0, .1, 0), c(0, .1, 0, 0), 0)
three <- rbind(c(0, exp(-6), exp(-9)), c(0, 0, exp(-6)), 0)
laws <- list(hmmNorm(100, 16), hmmNorm(54, 18), hmmIdent(999))
sexes <- list(sex = c(1, 2, 3, 1, 2, 3, 2))
run <- function() suppressWarnings(msm(%s))
seconds <- sum(system.time(fit <- run())[1:2])
if (seconds < 2) seconds <- min(seconds, sum(system.time(run())[1:2]))
cat(seconds, format(-fit$minus2loglik / 2, digits = 12))
"""
CAV = "state ~ years, id, data = cav, qmatrix = two, deathexact = 4"
MISREAD = "state ~ years, id, qmatrix = one, ematrix = e, deathexact = 4, data ="
ESTIMATED = "est.initprobs = TRUE, initprobs = c(.8, .1, .1, 0)"
FEV = "fev ~ days, id, data = fev, qmatrix = three, deathexact = 3, hmodel = laws"
SEX = "covariates = ~ sex, constraint = sexes"
CALLS = {
    "misc": f"{MISREAD} cav",
    "misc_first_true": f"{MISREAD} cav, obstrue = firstobs",
    "misc_initprobs": f"{MISREAD} cav, {ESTIMATED}",
    "misc_initprobs_later": f"{MISREAD} later, {ESTIMATED}",
    "pci_5": f"{CAV}, pci = 5",
    "pci_5_10": f"{CAV}, pci = c(5, 10)",
    "constraint": f"{CAV}, {SEX}",
    "qconstraint": f"{CAV}, qconstraint = c(1, 1, 2, 2, 2, 3, 3)",
    "both_constraints": f"{CAV}, {SEX}, qconstraint = c(1, 2, 3, 4, 2, 3, 5), center = FALSE",
    "obstype": "state ~ years, id, data = cav, qmatrix = two, obstype = obstype",
    "phase": "state ~ years, id, data = cav, qmatrix = two, deathexact = 5, phase.states = 1",
    "fev_normal": FEV,
    "fev_normal_acute": (
        f"{FEV}, hcovariates = list(~acute, ~acute, NULL), hconstraint = list(acute = c(1, 1))"
    ),
}


def ours(name):
    frame, seconds = data_of(name, CASES), []
    for _ in range(5):
        started = time.process_time()
        fit = sojourn.states(frame, **KEYWORDS[name])
        fit.covariance()
        seconds.append(time.process_time() - started)
    return min(seconds), fit.loglik


def main():
    met = True
    for name in sys.argv[1:] or CALLS:
        command = ["Rscript", "-e", SETUP % CALLS[name], CASES]
        done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True)
        (theirs, their_loglik), (own, loglik) = map(float, done.stdout.split()), ours(name)
        print(
            f"{name}: {own:.4f} s; msm {theirs:.2f} s, {theirs / own:.0f} times as long; "
            f"loglik {loglik:.3f}, msm {their_loglik:.3f}",
            flush=True,
        )
        met &= theirs >= TIMES * own
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
