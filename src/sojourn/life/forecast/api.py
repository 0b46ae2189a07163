"""From the keywords of `fit` to its outlook."""

from collections.abc import Sequence
from typing import Any

from sojourn.errors import InputError, NotEstimableError
from sojourn.life.forecast.call import Records, Wanted
from sojourn.life.forecast.outlook import Outlook
from sojourn.life.forecast.service import read_service
from sojourn.life.result.outcome import Outcome
from sojourn.limits import FORECASTS


def outlook_of(
    outcome: Outcome, records: Records, wanted: Wanted, settings: Sequence[Any]
) -> Outlook:
    """What cannot be answered is refused now, and not when the result is read."""
    if not outcome.has_estimates:
        raise NotEstimableError(
            "Nothing failed, so there is no estimate to forecast from. --survival with --given "
            "bounds the chance that a unit goes on."
        )
    outcome.require_every_mode()
    if wanted.replacement and not outcome.law.positive:
        raise InputError("--replacement needs a law of positive times, such as weibull.")
    service = read_service(records, outcome, wanted, settings) if wanted.has_fleet else None
    outlook = Outlook(outcome, wanted, service, settings)
    if service is not None:
        parts = 1 + len(service.grouped()) + len(outcome.mode_names)
        FORECASTS.check(len(wanted.horizons) * parts, "The call", "Ask for fewer times or groups.")
    _ = outlook.pasts, outlook.stresses
    return outlook
