"""What a reader must know of the model that was fitted, in sentences."""

import numpy as np

from sojourn.laws.record import FRACTION, THRESHOLD
from sojourn.life.model.regression import Regression
from sojourn.report.document import Doubt
from sojourn.report.text import number

SANDWICH = (
    "With weights, the standard errors are sandwich estimates and the limits are Wald's. The "
    "log-likelihood is the weighted one, and does not serve to compare models."
)


def model_notes(regression: Regression) -> list[str]:
    own, notes = regression.description, list[str]()
    law = own.law
    if law.form.threshold and own.terms:
        notes.append("The threshold is the same at every setting: terms scale the life beyond it.")
    if getattr(own, "guarded", False):
        notes.append(
            Doubt(
                "The plain likelihood has no peak that stands clear of the first failure, where "
                "it can grow without bound. So it is guarded by a factor that vanishes there "
                "(after Hall and Wang), and other programs may give another threshold, or none. "
                "Use --interval calibrated for its limits."
            )
        )
    if law.form.limited:
        notes.append(
            "Only the share `fraction` of the units can fail. The other parameters describe those "
            "units, and the predictions all units."
        )
    if law.form.mixture:
        from sojourn.laws.mixture import WIDEST_RATIO

        notes.append(
            "The likelihood of a mixture has no bound, so this is the highest peak found at which "
            f"neither population is over {WIDEST_RATIO:g} times as narrow as the other. With few "
            "failures, a chance cluster can make such a peak."
        )
    if getattr(own, "rivals", ()):
        notes.append(
            Doubt(
                "The likelihood has other peaks that are nearly as high, so the parameters "
                "are not settled. Likelihood-ratio limits allow for the nearest of "
                "them; Wald limits do not."
            )
        )
    if own.steps is not None:
        notes.append(
            "Damage adds up over each unit's steps (cumulative exposure). Predictions are for a "
            "constant stress."
        )
    if own.truncation is not None:
        notes.append(
            "Units that outlive their --truncate age are never seen, so the share of them, and "
            "every prediction, rests on the shape of the law."
        )
    return notes + _ends_reached(regression)


def _ends_reached(regression: Regression) -> list[str]:
    own = regression.description.own_parameters()
    ends = {
        THRESHOLD: "The threshold is estimated as 0, so the fit is that without --threshold.",
        FRACTION: "The fraction is estimated as 1, so the fit is that without --limited.",
    }
    return [
        Doubt(f"{said} Wald limits take that as known; the other methods do not.")
        for name, said in ends.items()
        if name in own and regression.fitted.runs_away(own[name])
    ]


def can_fail(regression: Regression) -> str:
    """Why a limited law has no late quantiles, and no mean."""
    own = regression.description
    share = own.law.known.get(FRACTION)
    if share is None:
        fraction = own.own_parameters()[FRACTION]
        share = float(fraction.scale.report(np.array(regression.fitted.value(fraction)[0])))
    return f"by the fit, only {number(100 * share, 3)}% of the units can ever fail"
