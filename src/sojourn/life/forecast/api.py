"""From the keywords of `fit` to its outlook."""

from collections.abc import Sequence
from typing import Any

from sojourn.errors import InputError, NotEstimableError
from sojourn.life.forecast.call import ForecastCall
from sojourn.life.forecast.outlook import Outlook
from sojourn.life.forecast.service import Service, plain_service
from sojourn.life.result.outcome import Outcome
from sojourn.limits import FORECASTS


def outlook_of(
    outcome: Outcome, service: Service | None, wanted: ForecastCall, settings: Sequence[Any]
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
    service = service or plain_service(outcome.lifetimes)
    if wanted.has_fleet and outcome.designs[0].steps is not None:
        raise InputError(
            "With --id, the stresses that the survivors will run at are not known, so they have "
            "no forecast. Ask for new units at one stress, with --first-failure or --survival."
        )
    has_variables = any(design.formula.columns for design in outcome.designs)
    if wanted.horizons and service.planned and has_variables and len(settings) != 1:
        raise InputError("The planned units need their setting of the formula: give one --at.")
    parts = 1 + len(service.grouped()) + len(outcome.mode_names)
    FORECASTS.check(len(wanted.horizons) * parts, "The call", "Ask for fewer times or groups.")
    outlook = Outlook(outcome, wanted, service, settings)
    _ = outlook.pasts, outlook.stresses
    return outlook
