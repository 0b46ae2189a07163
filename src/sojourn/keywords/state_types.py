"""The types of the keywords that only `states` and `passage` have."""

from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias

from sojourn.keywords.types import Label, Moment, MoveName, Names, Values

MoveNames = MoveName | Sequence[MoveName]
Moments: TypeAlias = Moment | Sequence[Moment] | Values
Reached = Names | Mapping[Label, Names]
Ties = Literal["first", "last", "sequence"]
MarkerLawName = Literal["normal", "poisson", "binomial"]
