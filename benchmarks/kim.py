"""The processes of Kim (1987): state 1 leads to 0, the goal, or to 2, which leads back."""

import numpy as np

from sojourn.arrays import Floats
from sojourn.passages.methods.limits import Limits
from sojourn.passages.methods.procedures import KIM_FLOOR
from sojourn.passages.simulate import Process

MODELS = ("exponential", "hypoexponential")
TIMES = (0.5, 1.0, 1.5, 2.0, 3.0, 4.0)


def kim_process(model: str, theta: float, rho2: float = 10.0) -> Process:
    """A stay in state 1 has mean 1, and ends at the goal with chance `theta`."""
    stay = {"dist": model} | ({"rate": 1} if model == "exponential" else {"rates": [2, 2]})
    transitions: list[dict[str, object]] = [
        {"from": 1, "to": 0, "probability": theta, **stay},
        {"from": 1, "to": 2, "probability": 1 - theta, **stay},
        {"from": 2, "to": 1, "rate": rho2},
    ]
    return Process(transitions, start=1, to=0)


def log_length(limits: Limits) -> Floats:
    """The length of an interval for the logarithm, as Kim measures it."""
    lower, upper = (np.where(end == 0, KIM_FLOOR, end) for end in (limits.lower, limits.upper))
    return np.log(upper / lower)
