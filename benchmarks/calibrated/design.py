"""What the benchmark needs to know of a design."""

from collections.abc import Callable
from dataclasses import dataclass

# CPU seconds for a design, by what one of its intervals costs.
QUICK, SLOWER, SLOW = 45, 65, 100


@dataclass(frozen=True)
class Design:
    name: str
    family: str
    about: str  # the data, and then the quantity
    truth: float
    draw: Callable  # from a random generator to a data frame and its number of events
    ask: Callable  # a function of `asking`, with everything but the data
    seconds: float
    replications: int = 199
