"""Twelve units, whose Weibull log-likelihood was computed without sojourn."""

import sojourn

HOURS = [120, 340, 415, 560, 610, 780, 905, 1040, 1210, 1380, 1500, 1500]
FAILED = [1, 1, 0, 1, 1, 0, 1, 1, 0, 1, 0, 0]
LOGLIK = -57.45241
ALL_FAILED_LOGLIK = -90.0604


def coded(failure, survivor):
    return [failure if fails else survivor for fails in FAILED]


def fit(data, **keywords):
    return sojourn.fit(data, interval="wald", **keywords)


def warned(data, **keywords):
    return " ".join(fit(data, **keywords).warnings)


def as_csv(columns, gap=","):
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(gap.join("" if c is None else str(c) for c in row) + "\n" for row in rows)
