"""The object that `sojourn.followup` returns."""

import math
from functools import partial

import numpy as np
import pandas as pd

from sojourn.errors import InputError, NotEstimableError
from sojourn.followups import plots, words
from sojourn.followups.data.columns import Call, Observed
from sojourn.followups.model.designs import OTHER, RATES, STATES, all_rates
from sojourn.followups.model.records import Records, chances, possible_records, recorded
from sojourn.followups.quantities import RateFit
from sojourn.followups.simulate import Cohort
from sojourn.inference.intervals import SIMULATED, Request
from sojourn.likelihood.request import Check, Evidence
from sojourn.likelihood.result import LikelihoodResult
from sojourn.likelihood.targets import Target
from sojourn.report.document import Document, Draw
from sojourn.report.noted import with_notes

RARE = 0.005  # subjects: an outcome that is expected less often is listed only if it occurred
FEW = 5  # transfers: with more, under 0.3% of simulated copies have none


class FollowupResult(LikelihoodResult):
    """The rates of a follow-up study, which are its parameters."""

    _fit: RateFit
    _observed: Observed
    _asked: Call

    @property
    def loglik(self) -> float:
        """Without the terms that no rate enters. NaN for design I, which has none."""
        design, counts = self._asked.design, self._fit.model.counts[0]
        if design.kind == "transfers":
            return math.nan
        timed = (
            counts.sum() if design.kind == "complete" else counts[0] if design.times_deaths else 0
        )
        fitted = self._fit.fitted
        return float((fitted.loglik if fitted else 0.0) - timed * math.log(self._fit.unit))

    def _size(self) -> int:
        return len(self._asked.free)

    def _parameters(self) -> list[Target]:
        fitted = self._fit.fitted
        if fitted is None:
            raise NotEstimableError("These data have no transfer, so every rate is estimated as 0.")
        return [Target({}, name, fitted, rate) for name, rate in self._fit.quantities().items()]

    def _simulated(self) -> list[Target]:
        refuse_methods(self._asked, Request("bootstrap"), None)
        fitted = self._fit.fitted
        if fitted is None or any(map(fitted.runs_away, self._fit.quantities().values())):
            raise NotEstimableError(
                "Samples are simulated at the estimates, and these data have no transfer or an "
                "infinite rate. Leave out --check to see the limits that exist."
            )
        return self._parameters()

    def _scheme(self) -> str:
        return words.SCHEME

    def _evidence(self) -> Evidence:
        large = "wald" if self._asked.design.kind == "transfers" else "lr"
        methods = (large,) if self._asked.duration is None else ("calibrated", large)
        return Evidence(round(self._fit.model.counts[0].sum()), "transfers", methods)

    def _parameter_table(self, request: Request) -> pd.DataFrame:
        refuse_methods(self._asked, request, None)
        rows, notes = self._fit.rows(request)
        return with_notes(pd.DataFrame(rows), notes)

    def _check(self, wanted: Check, request: Request) -> tuple[pd.DataFrame, list[str]]:
        refuse_methods(self._asked, request, wanted)
        table, notes = super()._check(wanted, request)
        if few := [
            RATES[rate] for rate in self._fit.made if self._fit.model.counts[0, rate] <= FEW
        ]:
            notes.append(words.few_transfers(few))
        return table, notes

    def _describe(self) -> Document:
        call, observed, request = self._asked, self._observed, self._request
        rows, notes = self._fit.rows(request)
        tables = {"rates": pd.DataFrame(rows)}
        drawings: dict[str, Draw] = {"rates": partial(plots.rates, tables["rates"], request.level)}
        if call.design.kind == "records" and observed.cohort is not None:
            tables["outcomes"] = _outcomes(self._fit, observed.cohort)
            drawings["outcomes"] = partial(plots.outcomes, tables["outcomes"])
        notes = [*observed.notes, *words.assumptions(call), *notes, *self._closing(tables)]
        subjects = observed.model.study.schedule.total
        summary = {
            "design": call.design.name,
            "subjects": subjects,
            "duration": call.duration,
            "entry": call.entry,
            "level": request.level,
        }
        title, finding = (
            f"Follow-up study, design {call.design.name}",
            words.finding(rows, subjects, request),
        )
        return Document(title, finding, summary, tables, notes, drawings)


def refuse_methods(call: Call, request: Request, checking: Check | None) -> None:
    methods = [request.method, *(checking.methods if checking else ())]
    if call.design.kind == "transfers" and "lr" in methods:
        raise InputError(
            "Design I is fitted by moments and has no likelihood ratio. "
            "Use wald, calibrated or bootstrap."
        )
    if call.duration is None and (checking or request.method in SIMULATED):
        raise InputError("Simulating this study needs its --duration.")


def _outcomes(fit: RateFit, cohort: Cohort) -> pd.DataFrame:
    """Observed and expected numbers by end state and number of recoveries."""
    study = fit.model.study
    design, schedule, seen = study.design, study.schedule, recorded(study, cohort)
    rates = all_rates(fit.fitted.maximum.theta, fit.made)[0] if fit.fitted else np.zeros(4)
    cells = possible_records(design, 2 * int(seen.recoveries.max()) + 5)
    rows = []
    for state, recoveries in zip(cells.state, cells.recoveries, strict=True):
        cell = Records._make(np.broadcast_arrays(state, recoveries, schedule.spans, False, 1.0))
        expected = float(schedule.subjects @ chances(cell, design, schedule.uniform, rates)[0])
        observed = int(seen.subjects[(seen.state == state) & (seen.recoveries == recoveries)].sum())
        if observed or expected >= RARE:
            rows.append((STATES[state], None if state == OTHER else recoveries, observed, expected))
    frame = pd.DataFrame(rows, columns=["state", "recoveries", "observed", "expected"])
    return frame.astype({"recoveries": "Int64"})
